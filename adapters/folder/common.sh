# Shared by the wrapper (job.sh) and the driver's sessions (host.sh). POSIX sh only.

umask go-w
if command -v setsid >/dev/null 2>&1; then detach=setsid; else detach=nohup; fi

nap() { sleep 0.1 2>/dev/null || sleep 1; }

# create FILE LINE: fails if the file exists, also over NFS.
create() { (set -C; printf '%s\n' "$2" >"$1") 2>/dev/null; }

# conclude KIND [CODE [NOTE]]: the wrapper sets $timing to END,BEGIN,HUNDREDTHS_RUN,HUNDREDTHS_SUSPENDED.
timing=
conclude() { create .rusa/done "$1 ${timing:-$(date +%s.%N)} ${2:--} $(printf %s "$3" | tr '\r\n' '  ')"; }

# is_wrapper PID NAME: the id alone may be a zombie's or, after a reboot, a stranger's.
is_wrapper() {
    kill -0 "$1" 2>/dev/null || return
    [ -r /proc/self/cmdline ] || return 0
    words=
    read -r words 2>/dev/null <"/proc/$1/cmdline"
    case $words in *"$2"*) return 0 ;; esac
    # Some shells stop reading at the first NUL.
    grep -z -q -s -F -e "$2" "/proc/$1/cmdline"
}

# in_login_shell TEXT [ARGUMENT...]: the user's own shell where it speaks sh, so that `module` and `source` work.
in_login_shell() {
    case $SHELL in
        */bash | */zsh | */ksh) login=$SHELL ;;
        *) login=$(command -v bash) || login=sh ;;
    esac
    text=$1
    shift
    # A profile may reset the path and change folder.
    RUSA_PATH=$PATH RUSA_FOLDER=$PWD "$login" -l -c 'PATH=$PATH:$RUSA_PATH; cd "$RUSA_FOLDER" || exit
'"$text" rusa-setup "$@"
}
