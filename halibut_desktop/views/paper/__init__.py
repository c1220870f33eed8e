"""The paper's outline, writing and refreshing it, and the other exports."""
