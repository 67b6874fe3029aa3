
# The wrapper's clock. Run time leaves out the login, the setup and any suspension.

# Sets $now, in hundredths of a second. Where it can, it starts no process, and uses a clock that is never set.
read_clock() {
    if [ -r /proc/uptime ]; then
        read -r now _ </proc/uptime
        now=$((${now%.*} * 100 + 1${now#*.} - 100))
    else
        now=$(date +%s)00
    fi
}

# Sets $tick, in hundredths, and $rest, in seconds. The longer a job has run, the less a moment matters.
choose_tick() {
    if [ $((now - first)) -lt 200 ]; then tick=10 rest=0.1
    elif [ $((now - first)) -lt 2000 ]; then tick=25 rest=0.25
    elif [ $((now - first)) -lt 30000 ]; then tick=100 rest=1
    else tick=200 rest=2
    fi
}

wake_wrapper() {
    while choose_tick; doze $rest 2>/dev/null || doze 1; do
        kill -s ALRM $$ 2>/dev/null || return
        read_clock
    done
}

# The command's run time starts here, after the login and the setup.
begin() {
    stamp=$(date +%s.%N)
    read_clock
    echo "$now ${stamp:--}" >.rusa/prepared
}

# Sets $ran. A tick that comes far too late shows that the job was suspended, on average half a tick after the last.
# A freezer sends no CONT, so a long gap counts without one.
keep_time() {
    read_clock
    if [ -z "$began" ] && [ -s .rusa/prepared ] && read -r began began_stamp <.rusa/prepared; then
        paused=0
        [ $last -ge "$began" ] || last=$began
    fi
    late=$((now - last - tick))
    if [ $late -gt 500 ] || { [ -n "$continued" ] && [ $late -gt 20 ]; }; then
        paused=$((paused + late + tick / 2))
    fi
    continued= ran=0
    [ -z "$began" ] || ran=$((now - began - paused))
    if [ $now -ge $next_note ] || [ $late -gt 20 ]; then
        # Written in place, so that a reader never finds it empty and a full disk does not matter.
        printf '%s,%s,%s %20s\n' $ran $((now - first - ran)) $paused '' 2>/dev/null 1<>.rusa/clock
        next_note=$((now + (ran < 20000 ? ran / 20 : 1000)))
    fi
    # Here, since a file server may be slow to answer, and that is no suspension.
    [ -d "$PWD" ] || was_away=yes
    measured=$now
    read_clock
    last=$now
    choose_tick
}

is_overdue() {
    if [ -n "$began" ]; then
        [ -n "$limit" ] && [ $ran -ge "$hundredths" ]
    else
        [ -n "$setup_hundredths" ] && [ $((measured - first - paused)) -ge "$setup_hundredths" ]
    fi
}
