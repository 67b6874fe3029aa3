
# What each of the driver's sessions knows. The lines at the top set workdir and command_seconds.
# `say` starts a section.

unset CDPATH
this_node=$(uname -n)

refuse() { say refused "$1"; exit 1; }

# A command that hangs would hold its session for good.
if timeout -k 1 9 true 2>/dev/null; then
    bounded() { timeout -k 2 "$command_seconds" "$@"; }
else
    bounded() { "$@"; }
fi

enter() { { [ -d "$1" ] || mkdir -p "$1"; } && cd "$1"; }

enter_job() { mkdir -p "$workdir/$1/.rusa" && cd "$workdir/$1"; }

# piece KEY FILE START SIZE [TOTAL]
piece() {
    [ -f "$2" ] && [ -r "$2" ] || return 0
    total=$((${5:-$(wc -c <"$2")})) start=$3 size=$4
    [ "$start" -ge 0 ] || start=$((total + start < 0 ? 0 : total + start))
    [ "$start" -le $total ] || start=$total
    [ "$size" -le $((total - start)) ] || size=$((total - start))
    say piece "$1" "$start" "$size" $total
    [ "$size" -eq 0 ] || { tail -c +$((start + 1)) <"$2" | head -c "$size"; } 2>/dev/null
    say between
}

# inspect_jobs NAME...: builtins only, which is twenty times as quick for 500 jobs. Sets $unfinished.
inspect_jobs() {
    for job; do
        started= pid= node= beat= id= process=unseen outcome=
        read -r started pid node <"$job/.rusa/started"
        if ! read -r outcome <"$job/.rusa/done"; then
            read -r beat <"$job/.rusa/beat"
            read -r id <"$job/.rusa/submitted"
            if [ -n "$node" ] && [ "$node" = "$this_node" ]; then
                if is_wrapper "$pid" "$job"; then process=alive; else process=gone; fi
            fi
            [ -n "$started" ] || [ ! -e "$job/.rusa/started" ] || started=unknown
            # It may have finished since the first look.
            read -r outcome <"$job/.rusa/done" || { outcome=; [ -z "$started$id" ] || unfinished=yes; }
        fi
        say job "$job" "${started:--}" "${beat:--}" "${id:--}" $process "$outcome"
    done 2>/dev/null
}

# adopt_login_variables SETUP: a scheduler's commands are often known only to a login shell.
adopt_login_variables() {
    variables=$(cd && in_login_shell "$1"'
        echo; env' 2>/dev/null | grep -E '^(PATH|LD_LIBRARY_PATH|SLURM_CONF[A-Z_]*|SGE_[A-Z_]*)=')
    while IFS='=' read -r key value; do
        case $key in
            PATH) PATH=$PATH:$value ;;
            ?*) eval "[ -n \"\$$key\" ]" || export "$key=$value" ;;
        esac
    done <<END
$variables
END
}
