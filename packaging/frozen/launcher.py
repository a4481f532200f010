"""Where the packaged executable starts."""

import os
import sys

from system_roots import use_system_roots

from twoway_ui.cli import main

if sys.platform == "linux":
    use_system_roots(os.environ)
sys.exit(main())
