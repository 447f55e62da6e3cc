#!/usr/bin/env bash
# Starts Debian's Slurm as one node on loopback, runs a study through it, and stops it.
#
#     workflow/scripts/one-node-slurm.sh [CONFIG [WORKDIR [SNAKEMAKE ARGS]]]      default: the demo, into the current folder
#
# Needs root, pdta with its slurm extra, and: apt-get install slurmctld slurmd slurm-client munge iproute2
# The daemons live in namespaces of their own, so they cannot be reached from outside and all end with this script.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
config=${1:-$checkout/config/config.yaml}
workdir=${2:-.}
python=${PYTHON:-$checkout/.venv/bin/python}
PATH=$PATH:/usr/sbin

if [ -z "${PDTA_SLURM_STATE:-}" ]; then
    for program in slurmctld slurmd sbatch munged ip unshare; do
        command -v $program >/dev/null || { echo "$program is missing; see the top of $0" >&2 && exit 1; }
    done
    PDTA_SLURM_STATE=$(mktemp -d)
    export PDTA_SLURM_STATE
    trap 'rm -rf "$PDTA_SLURM_STATE"' EXIT
    unshare --net --uts --mount --pid --fork --kill-child --mount-proc bash "$0" "$config" "$workdir" "${@:3}"
    exit
fi

state=$PDTA_SLURM_STATE
chmod 755 "$state"
mkdir "$state"/{etc,controller,node}
hostname pdta-node
ip link set lo up
ip address add 127.0.0.2/8 dev lo # Slurm resolves no address on a machine that has only 127.0.0.1
echo '127.0.0.1 localhost pdta-node' >"$state/hosts"
mount --bind "$state/hosts" /etc/hosts

cat >"$state/etc/slurm.conf" <<CONF
ClusterName=pdta
SlurmctldHost=pdta-node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$state/munge.socket
SlurmUser=root
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=43200
NodeName=pdta-node NodeAddr=127.0.0.1 CPUs=$(($(OMP_NUM_THREADS= nproc) + 1)) RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF
mount --bind "$state/etc" /etc/slurm

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" \
    --pid-file="$state/munged.pid" --log-file="$state/munged.log" --seed-file="$state/munged.seed"
slurmctld -L "$state/slurmctld.log"
slurmd -L "$state/slurmd.log"

node_is_idle() { [ "$(sinfo --noheader --format=%T)" = idle ]; }
for _ in {1..30}; do node_is_idle || sleep 1; done
node_is_idle || { tail "$state"/*.log >&2 && exit 1; }

"$python" -m pdta run "$config" --workdir "$workdir" --profile slurm -- \
    --slurm-no-account --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 "${@:3}"
echo "Slurm completed $(squeue --noheader --states=COMPLETED | wc -l) jobs."
