"""The stock's tables and definitions: importing, editing and checking them."""
