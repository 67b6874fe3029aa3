
# The wrapper: sh .rusa/job.sh run|watch|work|begin|stop|end_tree, in the job's folder.
# The lines at the top, from scripts.py, give the order: its name, limits, files and uploads.

. ./.rusa/functions.sh

# after_setup SCRIPT LAST_STEP: the script writes to 5 and 6. What the login and the setup print has a log of its own.
after_setup() (
    if [ -f .rusa/setup.sh ]; then
        in_login_shell 'RUSA_SCRIPT=$1 RUSA_STEP=$2; set --
            { . ./.rusa/setup.sh; } 5>&- 6>&- || exit
            cd "$RUSA_FOLDER" && umask go-w && /bin/sh .rusa/job.sh "$RUSA_STEP" &&
                exec /bin/sh "$RUSA_SCRIPT" >&5 2>&6 5>&- 6>&-' "$@" >>.rusa/setup.log 2>&1
    else
        "$2" && exec sh "$1" >&5 2>&6 5>&- 6>&-
    fi
)

run_command() { after_setup .rusa/command.sh begin; }

# Once, and for half a minute at most. It carries no mark, so that it may outlive the job that it ends.
run_cancel_command() {
    [ -f .rusa/cancel.sh ] && create .rusa/cancel.log '' || return 0
    after_setup .rusa/cancel.sh true 5>>.rusa/cancel.log 6>&5 &
    canceller=$! naps=0
    while kill -0 $canceller 2>/dev/null; do
        [ $((naps += 1)) -le 300 ] || { members="$members $canceller"; break; }
        nap
    done
}

# A sleep that leaves nothing behind when its shell is told to end.
doze() {
    trap 'kill -s KILL $! 2>/dev/null; exit' TERM
    sleep "$1" &
    wait $!
}

# In a session of its own, to outlive a wrapper that is killed outright.
watch() {
    wrapper=$1 began=$(date +%s) forbearance=0 beats=0 rest=3
    [ ! -f .rusa/cancel.sh ] || forbearance=30
    while doze $rest && is_wrapper "$wrapper" "$name"; do
        date +%s 2>/dev/null 1<>.rusa/beat
        # The job was cancelled or given up from a machine that cannot signal it. A cancel command gets its time first.
        [ ! -e .rusa/done ] || [ $((forbearance -= rest)) -ge 0 ] || kill -s TERM "$wrapper"
        [ $((beats += 1)) -lt 5 ] || rest=10
    done
    is_wrapper "$wrapper" "$name" && return
    # Grid Engine's limit is ours, in whole minutes, and it may strike first. It runs on through a suspension.
    if [ "${queue_limit:-0}" -ge 60 ] && [ $(($(date +%s) - began + 2)) -ge "$queue_limit" ]; then
        IFS=', ' read -r ran _ paused _ <.rusa/clock
        if [ $((${ran:-0} * 2 / 100)) -lt "$queue_limit" ] || [ "${paused:-0}" -gt 0 ]; then kind=delayed; else kind=timeout; fi
        conclude $kind - "$limit" && run_cancel_command
    fi
    end_tree
}

is_signed_off() { [ -n "$done_file" ] && [ -e "$done_file" ]; }

# For a launcher that returns at once. Its lock is looked for from the start, as it may come and go quickly.
await_launched_work() {
    unset RUSA_JOB
    launcher=$! locked= looks=0 quiet=0
    while :; do
        if [ -n "$launcher" ] && ! kill -0 "$launcher" 2>/dev/null; then
            wait "$launcher" || return
            launcher=
        fi
        if [ -n "$lock_file" ] && { [ -e "$lock_file" ] || [ -L "$lock_file" ]; }; then
            locked=yes
        elif [ -z "$launcher" ] && [ -n "$locked" ]; then
            return 0
        elif [ -z "$launcher$done_file" ] && [ $((quiet += 1)) -ge "$lock_wait" ]; then
            find_members || { : >.rusa/never-locked; return 0; }
            quiet=0 members=
        fi
        [ -z "$launcher" ] && is_signed_off && return 0
        if [ $((looks += 1)) -le 300 ]; then nap; else sleep 1; fi
    done
}

work() {
    export RUSA_JOB="$name/"
    if [ -z "$lock_file$done_file" ]; then
        run_command
    else
        run_command &
        await_launched_work
    fi
    # A shell's `wait` is often interrupted here, and may then lose the status.
    echo $? >.rusa/status
}

# Many solvers ignore a failed write. Their output goes through this, which does not.
copy_output() {
    trap '' HUP INT TERM USR1 USR2 XCPU
    cat >>"$1"
    case $? in 0 | 137) return ;; esac
    ! is_wrapper $$ "$name" || kill -s VTALRM $$
    cat >/dev/null
}

# Opens 5 and 6 for the command's output and errors. Some file systems have no pipes.
open_streams() {
    if mkfifo .rusa/out.pipe .rusa/err.pipe 2>/dev/null; then
        copy_output .rusa/stdout <.rusa/out.pipe 2>/dev/null &
        copiers=$!
        copy_output .rusa/stderr <.rusa/err.pipe 2>/dev/null &
        copiers="$copiers $!"
        exec 5>.rusa/out.pipe 6>.rusa/err.pipe
        rm -f .rusa/out.pipe .rusa/err.pipe
    else
        exec 5>>.rusa/stdout 6>>.rusa/stderr
    fi
}

# A good job may leave a process behind, which holds the pipes open. A second then does for the last lines.
await_output() {
    naps=0
    for copier in $copiers; do
        while kill -0 "$copier" 2>/dev/null; do
            [ $((naps += 1)) -le 300 ] || return
            [ $naps != 10 ] || ! (wrapper= members=; find_members) || return
            nap
        done
    done
}

# For the files that the solver writes itself. Its output streams have their own proof.
has_room() { printf '%4097s' '' 2>/dev/null >.rusa/probe && true >.rusa/probe; }

is_good_exit() {
    [ -z "$ending" ] && [ -n "$began" ] || return
    case " $success " in *" $code "*) ;; *) false ;; esac
}

# Sets $code and $timing, or $ending if the job must be stopped.
follow_work() {
    began= began_stamp=- continued= paused=0 next_note=0 ran=0
    read_clock
    first=$now last=$now
    choose_tick
    trap : ALRM
    trap continued=yes CONT
    (exec 5>&- 6>&-; wake_wrapper) &
    helpers="$helpers $!"
    sh .rusa/job.sh work &
    members=$!
    exec 5>&- 6>&-
    while [ -z "$ending" ] && kill -0 $members 2>/dev/null; do
        wait $members
        keep_time
        if is_overdue && [ ! -s .rusa/status ]; then ending=${ending:-timeout}; fi
    done
    stamp=$(date +%s.%N)
    keep_time
    timing=$stamp,$began_stamp,$ran,$paused
    trap '' ALRM
    read -r code 2>/dev/null <.rusa/status || code=143
    # A queue signals process by process, so the solver may go a moment before our turn comes.
    case $ending$code in 130 | 140 | 143) nap; nap; nap ;; esac
    if [ -z "$ending" ] && [ -s .rusa/queue.log ] && grep -q -F '*** JOB' .rusa/queue.log; then ending=signalled; fi
}

# A result counts only if the job ran to its own end, could write its output, and had its whole input.
give_verdict() {
    interruption=$(queue_interruption 2>/dev/null)
    uploads_after=$(inspect_uploads)
    # A signal during those two may have cut them short, so it counts. A later one must not change $ending half-way.
    trap '' TERM VTALRM
    if [ -n "$interruption" ]; then
        conclude signalled - "$interruption"
    elif [ -n "$unwritten" ] || ! has_room || { [ -e .rusa/prepared ] && [ -z "$began" ] && [ -z "$ending" ]; }; then
        conclude unwritten
    elif [ "$ending" = signalled ] || [ "$ending" = limited ]; then
        conclude "$ending" - "$(tail -n 5 .rusa/queue.log)"
    elif [ "$uploads_after" != "$uploads_before" ]; then
        conclude damaged - "$(first_damage "$uploads_after")"
    elif { [ ! -d "$PWD" ] && ! is_good_exit; } || { [ -n "$was_away" ] && has_missed_a_file; }; then
        conclude damaged - "$PWD"
    elif [ -z "$began" ] && [ -f .rusa/setup.sh ]; then
        [ -z "$ending" ] || echo "it had not finished when the job's time was up" >>.rusa/setup.log
        cat .rusa/setup.log >>.rusa/stderr
        conclude unprepared "$code" "$(tail -n 1 .rusa/setup.log)"
    elif [ -n "$ending" ]; then
        conclude timeout - "$limit"
    elif [ -e .rusa/never-locked ]; then
        conclude unlocked "$code" "$lock_file"
    else
        ! is_good_exit || each_upload note_kept
        conclude exited "$code"
    fi
}

# A disk that is away for a moment harms only a solver that opens a file just then. Most say so, and some go on.
has_missed_a_file() {
    grep -q -i -E "no such file|not found|not exist|stale .*handle|(not|n't|unable to|failed to) open" .rusa/stderr .rusa/stdout
}

inspect_uploads() { each_upload inspect_upload; }

note_kept() { true >>"${1%/*}/.${1##*/}.kept"; }

first_damage() { printf '%s\n' "$1" | sed -n 's/^damaged [a-z]* [0-9]* //p' | head -n 1; }

run() {
    create .rusa/started "$(date +%s.%N) $$ $(uname -n)" || return
    # A direct launch waits for this stream to close.
    exec >/dev/null </dev/null
    [ ! -e .rusa/done ] || return
    : >.rusa/stdout >.rusa/stderr
    $detach sh .rusa/job.sh watch $$ 2>/dev/null &
    helpers=$! wrapper=$$ ending= unwritten= was_away= copiers=
    trap 'ending=${ending:-signalled}' HUP INT TERM USR2
    trap 'ending=${ending:-limited}' USR1 XCPU
    trap 'ending=${ending:-unwritten} unwritten=yes' VTALRM

    # A purge may have come while the job waited in its queue.
    uploads_before=$(inspect_uploads)
    case $(each_own_file require)$uploads_before in
        *"damaged "*) conclude damaged - "$(first_damage "$(each_own_file require; echo "$uploads_before")")" ;;
        *)
            open_streams
            follow_work
            trap '' HUP INT USR1 USR2 XCPU
            [ -z "$ending" ] || run_cancel_command
            [ "$ending" != timeout ] || term_naps=$last_naps
            is_good_exit || end_tree
            await_output
            give_verdict
            ;;
    esac
    kill $helpers 2>/dev/null
    # It may hold a secret.
    [ ! -f .rusa/setup.sh ] || rm -f .rusa/setup.sh
}

require() { [ -e "$1" ] || printf 'damaged missing 0 %s\n' "$1"; }

# End what can be seen of the job from this machine.
stop() {
    read -r _ pid node 2>/dev/null <.rusa/started || return 0
    run_cancel_command
    if [ "$node" = "$(uname -n)" ] && is_wrapper "$pid" "$name"; then
        wrapper=$pid
        kill -s TERM "$wrapper"
    fi
    end_tree
}

# The queue never sees the solver's code: Grid Engine would take 99 and 100 for orders.
"$@"
exit 0
