#!/usr/bin/env bash
# One job with its driver, scheduler, two workers and an S3 server on five hosts: network namespaces
# on a bridge of their own, with no route out. The map must equal the one that threads give.
# Needs root, iproute2, and the dev extra on PATH.
set -euo pipefail

prefix="modmap$$"
hosts=(driver scheduler worker1 worker2 lake)
work=$(mktemp -d)

clean_up() {
  for host in switch "${hosts[@]}"; do
    ip netns pids "$prefix-$host" 2>/dev/null | xargs -r kill -9
    ip netns del "$prefix-$host" 2>/dev/null || true
  done
  rm -rf "$work"
}
trap clean_up EXIT

on() { ip netns exec "$prefix-$1" "${@:2}"; }

ip netns add "$prefix-switch"
on switch ip link add bridge0 type bridge
on switch ip link set bridge0 up
for index in "${!hosts[@]}"; do
  host=${hosts[index]}
  ip netns add "$prefix-$host"
  on switch ip link add "port$index" type veth peer name eth0 netns "$prefix-$host"
  on switch ip link set "port$index" master bridge0 up
  on "$host" ip address add "10.77.0.$((index + 1))/24" dev eth0
  on "$host" ip link set eth0 up
  on "$host" ip link set lo up
done

export AWS_ACCESS_KEY_ID=dummy AWS_SECRET_ACCESS_KEY=dummy AWS_DEFAULT_REGION=us-east-1
export AWS_EC2_METADATA_DISABLED=true AWS_ENDPOINT_URL=http://10.77.0.5:5000
scheduler=tcp://10.77.0.2:8786
cd "$work"

on lake moto_server --host 10.77.0.5 --port 5000 >lake.log 2>&1 &
on scheduler dask scheduler --host 10.77.0.2 --no-dashboard >scheduler.log 2>&1 &
for number in 1 2; do
  on "worker$number" dask worker "$scheduler" --host "10.77.0.$((number + 2))" --nthreads 1 --no-dashboard \
    >"worker$number.log" 2>&1 &
done
disown -a
for _ in $(seq 120); do
  grep -q "Running on" lake.log && [ "$(grep -c "Register worker" scheduler.log)" = 2 ] && break
  sleep 0.5
done

on driver python -c "import s3fs; s3fs.S3FileSystem().mkdir('lake')"
on driver modmap generate -o s3://lake/links.parquet --nodes 50000
on driver modmap layout s3://lake/links.parquet -o s3://lake/map --scheduler "$scheduler"
on driver python - <<'PYTHON'
import modmap

on_threads = modmap.layout("s3://lake/links.parquet", quiet=True)
assert modmap.load("s3://lake/map").nodes.equals(on_threads.nodes)
print("the map equals the one from threads, bit for bit")
PYTHON
for host in "${hosts[@]}"; do
  echo "$host received $(($(on "$host" cat /sys/class/net/eth0/statistics/rx_bytes) / 1000000)) MB"
done
