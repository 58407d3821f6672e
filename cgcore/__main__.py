import sys

from cgcore.cli import main

sys.exit(main())
