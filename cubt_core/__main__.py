import sys

from cubt_core.cli import main

sys.exit(main())
