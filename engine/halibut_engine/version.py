VERSION = "0.2.0"
PROGRAM = f"Halibut Desktop {VERSION}"
