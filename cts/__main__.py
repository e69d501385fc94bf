import sys

from cts.cli import main

sys.exit(main())
