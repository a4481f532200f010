import sys

from twoway_ui.cli import main

sys.exit(main())
