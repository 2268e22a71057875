import sys

from ecosweep.cli.main import main

sys.exit(main())
