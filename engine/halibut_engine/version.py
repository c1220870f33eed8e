VERSION = "0.1.0"
PROGRAM = f"Halibut Desktop {VERSION}"
