#!/bin/sh
# Prints a small set covering model in LP form: choose the cheapest pairings that cover every leg.
# Each seed, as in `make_model.sh 7`, gives another model of the same size.
awk -v legs=30 -v pairings=150 -v state="${1:-2010}" '
# Our own random numbers, so that every awk makes the same model.
function draw(n) { state = state * 16807 % 2147483647; return state % n }
BEGIN {
  print "Minimize\n cost:"
  for (p = 0; p < pairings; p++) {
    size = 0
    for (leg = 0; leg < legs; leg++)
      if (leg == p || draw(legs) < 5) { covers[leg] = covers[leg] " + x" p; size++ }
    print " + " (1000 + 150 * size + draw(600)) " x" p
  }
  print "Subject To"
  for (leg = 0; leg < legs; leg++) print " leg" leg ":" covers[leg] " >= 1"
  print "Binaries"
  for (p = 0; p < pairings; p++) print " x" p
  print "End"
}'
