
# Checking an upload. Beside its FOLDER lie:
#   .FOLDER.list     a line `has NUMBER TEST PATH` for each file. An untouched file has the list's own time of change
#   .FOLDER.sums     their checksums, which are needed only for a file whose time is another
#   .FOLDER.mended   a line for each repair, so that a job can tell that there was one while it ran
#   .FOLDER.kept     a good job has left every file as it was, so the solver does not write to them

# Some builds of BusyBox have no cksum.
if command -v cksum >/dev/null 2>&1; then checksum=cksum; else checksum=md5sum; fi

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
    sums=${sums:-$(cat "$notes.sums")} sum=$($checksum "$1") || return
    case $sums in *"${sum:-no checksum}"*) ;; *) false ;; esac
}

# A file that has been put back twice, with no job that left it alone, is one that the solver writes to.
is_solvers_own() {
    [ ! -e "$notes.kept" ] || return
    case $mended in *"changed $1."*"changed $1."*) ;; *) false ;; esac
}
