#!/bin/sh
# Unmutes sound card $1 and sets its outputs to 0 dB. Many start muted or 20 dB down, and a card has no login
# from which to raise them. The volume under [outputs.sound] turns them down again.
amixer -c "$1" scontrols | sed -n "s/^Simple mixer control //p" | while read -r control; do
    case $control in
    *Mic* | *Capture* | *"'Line'"* | *Sidetone* | *Loopback* | *Beep*) ;; # these would play an input back
    *) amixer -q -c "$1" sset "$control" playback 0dB unmute || amixer -q -c "$1" sset "$control" playback unmute ;;
    esac
done
exit 0
