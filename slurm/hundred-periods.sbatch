#!/bin/bash
# 100,000 rings over a hundred precession periods of the lopsided disc. It requeues itself until it is done.
#
#   sbatch slurm/hundred-periods.sbatch [DIR [options of ringmpi run]]
#
# RINGMPI_SLURM  the directory of these scripts (slurm); production.sbatch lists the other variables
#
#SBATCH --job-name=ringmpi-hundred-periods
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -eu

exec bash "${RINGMPI_SLURM:-slurm}/production.sbatch" large-disc "${1:-hundred-periods}" \
  --set rings.0.count=50000 --set rings.1.count=50000 --set integrator.t_end=7.6e8 "${@:2}"
