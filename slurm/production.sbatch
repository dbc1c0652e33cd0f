#!/bin/bash
# A run that requeues itself until it is done.
#
#   sbatch [--ntasks N --time LIMIT ...] slurm/production.sbatch CONFIG|EXAMPLE DIR [options of ringmpi run]
#
# RINGMPI_PYTHON        the Python that has ringmpi (python)
# RINGMPI_LAUNCHER      what starts the ranks (srun); "srun --mpi=pmi2" for MPICH, "srun --mpi=pmix" for Open MPI
# RINGMPI_MAX_REQUEUES  when to give up (100)
#
#SBATCH --job-name=ringmpi
#SBATCH --ntasks=16
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

if (($# < 2)); then
  echo "usage: sbatch production.sbatch CONFIG|EXAMPLE DIR [options of ringmpi run]" >&2
  exit 2
fi
config=$1 directory=$2
shift 2

read -ra launcher <<<"${RINGMPI_LAUNCHER:-srun}"
# A rank that dies ends the others. Not at once, since ranks that all exit with 75 would kill each other.
export SLURM_KILL_BAD_EXIT=0 SLURM_WAIT=10

# The id of an array's last task also names the whole array.
job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
job=${job:-$SLURM_JOB_ID}

# ringmpi watches the clock too, in case the launcher drops the signal.
left=$(squeue --noheader --jobs "$job" --format %L)
case $left in
*:*:*) set -- --max-walltime "$left" "$@" ;;
*:*) set -- --max-walltime "0:$left" "$@" ;;
esac

"${launcher[@]}" "${RINGMPI_PYTHON:-python}" -m ringmpi run "$config" --output "$directory" --resume "$@" &
ranks=$!
ending=false
trap 'kill -USR1 $ranks' USR1
trap 'ending=true' TERM # cancelled or preempted: let the ranks save, and leave the rest to SLURM

# A trap interrupts the wait.
while kill -0 $ranks 2>/dev/null; do wait $ranks; done
wait $ranks
status=$?

if ((status != 75)) || $ending || [[ $(squeue --noheader --jobs "$job" --format %T) == COMPLETING ]]; then
  exit $status
fi
if ((${SLURM_RESTART_COUNT:-0} >= ${RINGMPI_MAX_REQUEUES:-100})); then
  echo "Not requeued: job $job has been restarted ${SLURM_RESTART_COUNT:-0} times. Submit it again to go on." >&2
  exit $status
fi
echo "Requeueing job $job"
scontrol requeue "$job"
exit $status
