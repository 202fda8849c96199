"""``python -m qiskit_nnc`` is the ``qiskit-nnc`` command."""

import sys

from qiskit_nnc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
