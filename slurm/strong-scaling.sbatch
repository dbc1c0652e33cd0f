#!/bin/bash
# Times the same rings on 1, 2, 4, ... ranks, up to all of the job's, in DIR/strong_scaling.csv and .png.
#
#   sbatch [--ntasks N ...] slurm/strong-scaling.sbatch [RINGS [DIR]]
#
# RINGMPI_PYTHON and RINGMPI_LAUNCHER are as in production.sbatch; RINGMPI_SLURM is the directory of these
# scripts (slurm), beside benchmarks/.
#
#SBATCH --job-name=ringmpi-scaling
#SBATCH --ntasks=64
#SBATCH --exclusive
#SBATCH --time=01:00:00
set -eu

counts=()
for ((count = 1; count < SLURM_NTASKS; count *= 2)); do counts+=("$count"); done

exec "${RINGMPI_PYTHON:-python}" "${RINGMPI_SLURM:-slurm}/../benchmarks/strong_scaling.py" \
  --ranks "${counts[@]}" "$SLURM_NTASKS" --rings "${1:-1000}" \
  --launcher "${RINGMPI_LAUNCHER:-srun}" --output "${2:-strong-scaling-$SLURM_JOB_ID}"
