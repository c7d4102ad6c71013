#!/bin/sh
# Puts what must outlive a drive on the state partition. If that is broken, memory stands in: warnings
# matter more than logs.
folders="/state/wakeline /state/cache /state/journal"
if ! { mountpoint -q /state && [ -w /state ] && mkdir -p $folders; }; then
    echo "the state partition is unusable, so nothing will be kept; flash the card again" >&2
    mount -t tmpfs -o mode=0755,size=25% tmpfs /state
    mkdir -p $folders
fi

# A Pi has no clock while it is off. Going on from the last write keeps logs in order.
last=$(find /state -printf '%T@\n' | sort -n | tail -n 1)
if [ "${last%.*}" -gt "$(date +%s)" ]; then
    date -s "@$last" >/dev/null
fi

mkdir -p /var/log/journal
mount --bind /state/wakeline /var/lib/wakeline
mount --bind /state/cache /var/cache/wakeline
mount --bind /state/journal /var/log/journal
