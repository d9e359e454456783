#!/bin/busybox sh
# The guest's first process. It runs each line of the serial port, and then prints its status.
/bin/busybox --install -s /bin
export PATH=/bin HOME=/tmp
mkdir -p /dev /proc /sys /tmp /run/pcscd /var
ln -s /run /var/run
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
for module in /modules/*; do
    insmod "$module" || exit
done
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up

stty raw -echo
echo "guest: status 0"
# The loop needs a process of its own. In this one, an orphan's SIGCHLD makes `read` lose input.
(
    while read -r line; do
        timeout 60 sh -c "$line" </dev/null 2>&1
        printf '\nguest: status %d\n' $?
    done
)
poweroff -f
