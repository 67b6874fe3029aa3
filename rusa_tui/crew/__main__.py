import sys

from rusa_tui.crew.cli import main

sys.exit(main())
