import sys

from halibut_desktop.cli import main

sys.exit(main())
