#!/bin/sh
# A STAND-IN for a Carmen-style launcher: it optimizes nothing, and its numbers come from a formula.
# It only behaves like one: it returns at once, and the job lasts while APC_FILES/apc_lock exists.
touch APC_FILES/apc_lock
(
  trap 'rm -f APC_FILES/apc_lock' EXIT
  for solution in 1 2 3; do
    sleep 1
    awk -v solution="$solution" '
      { rule[$1] = $2 }
      END {
        split(rule["_topmodule.exp_max_duty_time"], clock, ":")
        duty = 60 * clock[1] + clock[2]
        penalty = log(rule["_topmodule.glc1_pen"])
        depth = rule["_topmodule.deep_search"] == "TRUE" ? rule["_topmodule.depth"] : 0
        cost = 2900000 - 900 * (duty - 660) + 9000 * (penalty - 6) ^ 2 - 5000 * depth
        printf "Solution %d: TOTAL cost %d\n", solution, cost + 40000 * (3 - solution)
        if (solution < 3) exit
        printf "A/C changes %d\n", 320 - 20 * penalty
        printf "Deadhead time %d:%02d\n", 40 + (780 - duty) / 10, duty % 60
      }' APC_FILES/rules >> APC_FILES/log
  done
) > /dev/null 2>&1 &
echo "Submitted $1"
