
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

# install_upload DRAFT FOLDER: moves in what is missing or changed. A repair is noted before it is made.
install_upload() (
    draft=$1 folder=$2 notes=${2%/*}/.${2##*/} sums= mended= listed=
    if [ ! -d "$folder" ]; then
        echo "sent ${draft##*.}" >>"$notes.mended" && mv "$draft" "$folder" || exit
    else
        cd "$folder" && sums=$(cat "$draft.sums") || exit
        [ ! -f "$notes.mended" ] || mended=$(cat "$notes.mended")
        has() {
            if [ "$2" = -d ]; then
                mkdir -p "$3" || exit
            elif [ ! -e "$3" ] || ! { is_solvers_own "$1" || is_as_sent "$3"; }; then
                if [ -e "$3" ]; then damage=changed; else damage=missing; fi
                echo "$damage $1. ${draft##*.}" >>"$notes.mended" || exit
                mkdir -p "${3%/*}" && mv -f "$draft/$3" "$3" || exit
            else
                touch -r "$draft.list" "$3"
            fi
        }
        . "$draft.list"
    fi
    mv -f "$draft.sums" "$notes.sums" && mv -f "$draft.list" "$notes.list"
)

is_whole() { case $(inspect_upload "$1") in *"damaged "*) false ;; esac; }

# Whether the workdir holds anything of ours. The mount point of a disk that is away does not.
is_occupied() {
    for entry in "$workdir"/rusa-* "$workdir"/uploads-*; do
        [ ! -e "$entry" ] || return 0
    done
    false
}

# Sets $nearest to the workdir, or else to the nearest thing above it that exists.
find_nearest() {
    nearest=$workdir
    while [ ! -e "$nearest" ] && [ "$nearest" != "${nearest%/*}" ]; do nearest=${nearest%/*}; done
    nearest=${nearest:-/}
}

say_disk() { find_nearest; say disk "$(bounded df -P "$nearest" 2>/dev/null | awk 'NR > 1 { print $NF }')"; }

require_occupied() { is_occupied || { say_disk; say vacant; exit 1; }; }

# For a poll, which makes no folder. A workdir that is missing, and could be made, holds no job.
look_into_workdir() {
    find_nearest
    if [ "$nearest" != "$workdir" ] && [ -d "$nearest" ] && [ -w "$nearest" ]; then
        cd /dev
    else
        cd "$workdir" || { say away; exit 1; }
    fi
}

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

# inspect_jobs NAME...: builtins only, which is twenty times as quick for 500 jobs. Adds to $unfinished.
inspect_jobs() {
    for job; do
        started= pid= node= beat= id= clock= process=unseen outcome=
        read -r started pid node <"$job/.rusa/started"
        if ! read -r outcome <"$job/.rusa/done"; then
            read -r beat <"$job/.rusa/beat"
            read -r id <"$job/.rusa/submitted"
            [ -z "$started" ] || read -r clock _ <"$job/.rusa/clock"
            if [ -n "$node" ] && [ "$node" = "$this_node" ]; then
                if is_wrapper "$pid" "$job"; then process=alive; else process=gone; fi
            elif [ ! -d "$job/.rusa" ]; then
                if grep -z -q -s -e "^$job\$" /proc/[0-9]*/cmdline; then process=alive; else process=no-folder; fi
            fi
            [ -n "$started" ] || [ ! -e "$job/.rusa/started" ] || started=unknown
            # It may have finished since the first look.
            if ! read -r outcome <"$job/.rusa/done"; then
                outcome=
                [ -z "$started$id" ] && [ -d "$job/.rusa" ] || unfinished="$unfinished $job"
            fi
        fi
        case $outcome in exited* | timeout*) [ -f "$job/.rusa/stdout" ] || outcome=purged ;; esac
        say job "$job" "${started:--}${clock:+,$clock}" "${beat:--}" "${id:--}" $process "$outcome"
    done 2>/dev/null
}
