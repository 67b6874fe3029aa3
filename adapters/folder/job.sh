
# The wrapper: sh .rusa/job.sh run|watch|work|stop, in the job's folder.
# The lines at the top set name, limit, whole_limit, lock_file, done_file and lock_wait.

wrapper= members=

# Lines of: pid, state, parent, group, session.
process_table() {
    if [ -r /proc/self/stat ]; then
        cat /proc/[0-9]*/stat 2>/dev/null | sed 's/ (.*) / /'
    else
        ps -A -o pid= -o state= -o ppid= -o pgid=
    fi
}

# Sets $members to the job's live processes: those that carry its mark in their environment (which finds daemons),
# the group and session of $wrapper, the members found before, and all their descendants.
find_members() {
    marked=$(grep -z -l -F -e "RUSA_JOB=$name/" /proc/[0-9]*/environ 2>/dev/null | tr -c '0-9' ' ')
    found=$(process_table | awk -v roots="$marked $members" -v wrapper="${wrapper:--1}" -v self=$$ '
        BEGIN { count = split(roots, root, " "); for (i = 1; i <= count; i++) member[root[i]] = 1 }
        $2 !~ /^Z/ && $1 != wrapper && $1 != self {
            parent[$1] = $3
            if ($4 == wrapper || $5 == wrapper) member[$1] = 1
        }
        END {
            do {
                grown = 0
                for (p in parent) if (!(p in member) && (parent[p] in member)) { member[p] = 1; grown = 1 }
            } while (grown)
            for (p in parent) if (p in member) print p
        }')
    members=
    for pid in $found; do kill -0 "$pid" 2>/dev/null && members="$members $pid"; done
    [ -n "$members" ]
}

end_tree() {
    find_members || return 0
    kill -s TERM $members 2>/dev/null
    for _ in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15; do
        nap
        find_members || return 0
    done
    for _ in 1 2 3; do
        kill -s KILL $members 2>/dev/null
        nap
        find_members || return 0
    done
}

# after_setup SCRIPT OUTPUT ERRORS: what the login and the setup print goes to a log of its own.
after_setup() (
    if [ -f .rusa/setup.sh ]; then
        in_login_shell 'RUSA_SCRIPT=$1 RUSA_OUTPUT=$2 RUSA_ERRORS=$3; set --
            . ./.rusa/setup.sh || exit
            cd "$RUSA_FOLDER" && umask go-w && : >>.rusa/prepared &&
                exec /bin/sh "$RUSA_SCRIPT" >>"$RUSA_OUTPUT" 2>>"$RUSA_ERRORS"' "$@" >>.rusa/setup.log 2>&1
    else
        exec sh "$1" >>"$2" 2>>"$3"
    fi
)

# Once, and for half a minute at most. It carries no mark, so that it may outlive the job that it ends.
run_cancel_command() {
    [ -f .rusa/cancel.sh ] && create .rusa/cancel.log '' || return 0
    after_setup .rusa/cancel.sh .rusa/cancel.log .rusa/cancel.log &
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

ring_at_limit() {
    doze "$limit" 2>/dev/null || doze "$whole_limit" || return
    [ -e .rusa/done ] || kill -s ALRM $$
}

# In a session of its own, to outlive a wrapper that is killed outright.
watch() {
    wrapper=$1 began=$(date +%s) forbearance=0 beats=0 rest=3
    [ ! -f .rusa/cancel.sh ] || forbearance=30
    while doze $rest && is_wrapper "$wrapper" "$name"; do
        date +%s 2>/dev/null >.rusa/beat
        # The job was cancelled or given up from a machine that cannot signal it. A cancel command gets its time first.
        [ ! -e .rusa/done ] || [ $((forbearance -= rest)) -ge 0 ] || kill -s TERM "$wrapper"
        [ $((beats += 1)) -lt 5 ] || rest=10
    done
    is_wrapper "$wrapper" "$name" && return
    # Grid Engine's limit is ours, in whole minutes, and it may strike first.
    if [ "${whole_limit:-0}" -ge 60 ] && [ $(($(date +%s) - began + 2)) -ge "$whole_limit" ]; then
        conclude timeout - "$limit" && run_cancel_command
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
        after_setup .rusa/command.sh .rusa/stdout .rusa/stderr
    else
        after_setup .rusa/command.sh .rusa/stdout .rusa/stderr &
        await_launched_work
    fi
}

conclude_exit() {
    if [ -f .rusa/setup.sh ] && [ ! -e .rusa/prepared ]; then
        cat .rusa/setup.log >>.rusa/stderr
        conclude unprepared "$1" "$(tail -n 1 .rusa/setup.log)"
    elif [ -e .rusa/never-locked ]; then
        conclude unlocked "$1" "$lock_file"
    else
        conclude exited "$1"
    fi
}

run() {
    create .rusa/started "$(date +%s.%N) $$ $(uname -n)" || return
    # A direct launch waits for this stream to close.
    exec >/dev/null </dev/null
    [ ! -e .rusa/done ] || return
    : >.rusa/stdout >.rusa/stderr
    $detach sh .rusa/job.sh watch $$ 2>/dev/null &
    helpers=$!
    if [ -n "$limit" ]; then ring_at_limit & helpers="$helpers $!"; fi

    wrapper=$$ ending=
    trap 'ending=${ending:-signalled}' HUP TERM USR2
    trap 'ending=${ending:-limited}' USR1 XCPU
    trap 'ending=${ending:-timeout}' ALRM
    sh .rusa/job.sh work &
    members=$!
    [ -n "$ending" ] || wait $members
    code=$?
    # A queue signals process by process, so the solver may go a moment before our turn comes.
    if [ -z "$ending" ] && [ $code = 143 ]; then nap; nap; nap; fi
    if [ -z "$ending" ] && [ -s .rusa/queue.log ] && grep -q -F '*** JOB' .rusa/queue.log; then ending=signalled; fi
    trap '' HUP USR1 USR2 XCPU ALRM

    if [ -z "$ending" ]; then
        conclude_exit $code
    else
        run_cancel_command
        end_tree
        if [ "$ending" = timeout ]; then note=$limit; else note=$(tail -n 5 .rusa/queue.log); fi
        conclude "$ending" - "$note"
    fi
    kill $helpers 2>/dev/null
    # It may hold a secret.
    [ ! -f .rusa/setup.sh ] || rm -f .rusa/setup.sh
}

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

"$@"
status=$?
# The queue never sees the solver's code: Grid Engine would take 99 and 100 for orders.
[ "$1" = work ] || status=0
exit $status
