#!/usr/bin/env bash
# A whole recipe as one Slurm job. Activate vtlnkit's environment, then give the arguments of
# `vtlnkit run`:
#
#   sbatch recipe.sbatch my.yaml --out exp/my
#
# Jobs with different --system may share one --out. A job that is requeued carries on.
#SBATCH --job-name=vtlnkit
#SBATCH --output=vtlnkit-%j.log
#SBATCH --open-mode=append
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --requeue

# With exec, Slurm's signals reach vtlnkit itself.
exec vtlnkit run --jobs "${SLURM_CPUS_PER_TASK:-1}" "$@"
