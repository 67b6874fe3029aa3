
# Checking and mending an upload. Beside its FOLDER lie:
#   .FOLDER.list     a line `has NUMBER TEST PATH` for each file. An untouched file has the list's own time of change
#   .FOLDER.sums     their checksums, which are needed only for a file whose time is another
#   .FOLDER.mended   a line for each repair, so that a job can tell that there was one while it ran
#   .FOLDER.kept     a good job has left every file as it was, so the solver does not write to them

# inspect_upload FOLDER: prints `damaged missing|changed NUMBER PATH` for each such file, and then the repairs so far.
inspect_upload() (
    folder=$1 notes=${1%/*}/.${1##*/} sums= mended= listed=
    if [ ! -f "$notes.list" ] || ! cd "$folder"; then
        printf 'damaged missing 0 %s\n' "$folder"
        exit
    fi
    [ ! -f "$notes.mended" ] || mended=$(cat "$notes.mended")
    has() {
        if [ ! -r "$3" ] || [ ! "$2" "$3" ]; then
            { [ -e "$3" ] && is_solvers_own "$1"; } || printf 'damaged missing %s %s\n' "$1" "${3#./}"
        elif [ "$2" != -d ] && { [ "$3" -nt "$notes.list" ] || [ "$3" -ot "$notes.list" ]; }; then
            is_solvers_own "$1" || { is_as_sent "$3" && { touch -r "$notes.list" "$3"; true; }; } ||
                printf 'damaged changed %s %s\n' "$1" "${3#./}"
        fi
    }
    . "$notes.list"
    [ -n "$listed" ] || printf 'damaged missing 0 %s\n' "$notes.list"
    printf '%s\n' "$mended"
) 2>/dev/null

is_as_sent() {
    sums=${sums:-$(cat "$notes.sums")} sum=$(cksum "$1") || return
    case $sums in *"${sum:-no checksum}"*) ;; *) false ;; esac
}

# A file that has been put back twice, with no job that left it alone, is one that the solver writes to.
is_solvers_own() {
    [ ! -e "$notes.kept" ] || return
    case $mended in *"changed $1."*"changed $1."*) ;; *) false ;; esac
}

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
