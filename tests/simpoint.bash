# Shared by the tests of simpoint-cluster.

# phased_bbvs UNITS: three phases of 10,000 instructions a unit, with blocks of their own and some
# noise. Unit i is in phase 0, 0, 0, 1, 1, 2 by i mod 6.
phased_bbvs() {
    awk -v n="$1" 'BEGIN {
        for (i = 0; i < n; i++) {
            phase = substr("000112", i % 6 + 1, 1)
            left = 10000
            printf "T"
            for (block = 1; block < 20; block++) {
                state = (state * 16807 + 12345) % 2147483647
                count = 450 + state % 50
                left -= count * 2 * (block % 2)
                if (block % 2) printf ":%d:%d ", phase * 20 + block, count * 2
            }
            printf ":%d:%d \n", phase * 20 + 20, left
        }
    }'
}

# Every file that a run can save, under short names in the current folder.
# shellcheck disable=SC2034
SAVE_RUN=(-saveSimpoints simpoints -saveSimpointWeights weights -saveLabels labels
    -saveInitCtrs initial -saveFinalCtrs centres)
