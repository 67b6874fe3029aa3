
# Finding and ending a job's processes.

wrapper= members= term_naps=15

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
# Parents come first: a script whose child is ended before it may exit without running its trap for TERM.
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
            for (p in parent) if (p in member) {
                depth = 0
                for (q = parent[p]; (q in parent) && (q in member) && depth < 99; q = parent[q]) depth++
                at_depth[depth] = at_depth[depth] " " p
            }
            for (depth = 0; depth <= 99; depth++) if (depth in at_depth) print at_depth[depth]
        }')
    members=
    for pid in $found; do kill -0 "$pid" 2>/dev/null && members="$members $pid"; done
    [ -n "$members" ]
}

end_tree() {
    find_members || return 0
    kill -s TERM $members 2>/dev/null
    naps=0
    while [ $((naps += 1)) -le $term_naps ]; do
        nap
        find_members || return 0
    done
    for _ in 1 2 3; do
        kill -s KILL $members 2>/dev/null
        nap
        find_members || return 0
    done
}
