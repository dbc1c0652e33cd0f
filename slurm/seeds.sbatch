#!/bin/bash
# One run for each index of the array, in DIR/seed-INDEX. Each requeues itself as production.sbatch does.
#
#   sbatch --array=1-20 slurm/seeds.sbatch CONFIG|EXAMPLE DIR [options of ringmpi run]
#
# Entry K of [[rings]], if it draws random numbers, gets the seed 1000 INDEX + K.
# RINGMPI_SLURM  the directory of these scripts (slurm); production.sbatch lists the other variables
#
#SBATCH --job-name=ringmpi-seeds
#SBATCH --array=1-10
#SBATCH --ntasks=4
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -eu

if (($# < 2)); then
  echo "usage: sbatch seeds.sbatch CONFIG|EXAMPLE DIR [options of ringmpi run]" >&2
  exit 2
fi
config=$1 directory=$2
shift 2

entries=$(
  RINGMPI_ALONE=1 "${RINGMPI_PYTHON:-python}" - "$config" <<'PYTHON'
import sys

import ringmpi

try:
    rings = ringmpi.load_config(sys.argv[1]).resolved["rings"]
except ringmpi.InputError as error:
    sys.exit(f"ringmpi: error: {error}")
drawn = [index for index, entry in enumerate(rings) if "seed" in entry]
if not drawn:
    sys.exit(f"ringmpi: error: {sys.argv[1]} draws no rings, so every seed would give the same run")
print(*drawn)
PYTHON
) || exit 2
for entry in $entries; do
  set -- "$@" --set "rings.$entry.seed=$((1000 * SLURM_ARRAY_TASK_ID + entry))"
done

exec bash "${RINGMPI_SLURM:-slurm}/production.sbatch" "$config" "$directory/seed-$SLURM_ARRAY_TASK_ID" "$@"
