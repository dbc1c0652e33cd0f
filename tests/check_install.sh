#!/bin/bash
# check_install.sh [PYTHON [RANKS]]
# Installs the last commit from a wheel and from a git URL, and runs each away from the checkout.
set -euo pipefail
python=${1:-python3} ranks=${2:-64}
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'chmod -R u+w "$scratch"; rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH
export XDG_CACHE_HOME=$scratch/cache

git clone --quiet "$checkout" source
"$python" -m venv from-wheel
from-wheel/bin/pip wheel --quiet --no-deps --wheel-dir dist ./source
rm -rf source

echo "From a wheel, with no MPI library and a home that cannot be written:"
from-wheel/bin/pip install --quiet dist/*.whl
HOME=/dev/null XDG_CACHE_HOME='' TMPDIR=$scratch MPI4PY_LIBMPI=$scratch/none.so from-wheel/bin/ringmpi run kozai -o kozai
from-wheel/bin/ringmpi info kozai
from-wheel/bin/ringmpi plot kozai

echo "From a git URL, with MPI from PyPI, on $ranks ranks and a cold cache:"
"$python" -m venv from-git
from-git/bin/pip install --quiet "git+file://$checkout" mpich
timeout 900 from-git/bin/mpiexec -n "$ranks" from-git/bin/python -m ringmpi --set integrator.t_end=0 | tee log
grep -q "on $ranks ranks" log
from-git/bin/mpiexec -n 2 from-git/bin/ringmpi resume ringmpi-counter-rotating-disc --set integrator.t_end=1e5
