#!/usr/bin/env bats
load helpers
load simpoint

# agree FLAG...: SimPoint 3.2 and simpoint-cluster write the same files and log the same scores.
agree() {
    local tool
    for tool in "$SIMPOINT" simpoint-cluster; do
        rm -rf ours && mkdir ours
        (cd ours && "$tool" "$@" "${SAVE_RUN[@]}" -saveVectorWeights shares -saveVectorsTxtFmt v.txt \
            -saveVectorsBinFmt v.bin | grep -oE 'BIC score: .*|best clustering was .*' >scores)
        [[ $tool == simpoint-cluster ]] || { rm -rf theirs && mv ours theirs; }
    done
    diff -r theirs ours || fail "they differ for: $*"
}

@test "the published simpoints and weights come out byte for byte" {
    need_shared data/public/bbv
    for case in "mibench-bitcount -maxK 30" "mibench-qsort -maxK 30" "mibench-susan -maxK 30" \
        "bootcamp -k 5"; do
        read -r name flag k <<<"$case"
        simpoint-cluster -loadFVFile "$SHARED/data/public/bbv/$name.bb.gz" -inputVectorsGzipped \
            "$flag" "$k" "${SAVE_RUN[@]}"
        cmp simpoints "$SHARED/data/public/bbv/$name.simpts"
        cmp weights "$SHARED/data/public/bbv/$name.weights"
    done
}

@test "every public BBV file gives a plan that covers all its units" {
    need_shared data/public/bbv
    for file in "$SHARED"/data/public/bbv/*.bb*; do
        simpoint-cluster "$file" >plan
        assert_equal "$(cells stratum_units <plan | awk '{ n += $1 } END { print n }')" \
            "$(zgrep -c ^T "$file")"
        assert_near "$(cells weight <plan | awk '{ n += $1 } END { print n }')" 1 1e-6
    done
}

@test "SimPoint agrees on every public BBV file" {
    need_shared data/public/bbv
    need_peer SIMPOINT
    for file in "$SHARED"/data/public/bbv/*.bb*; do
        zcat -f "$file" >input.bb
        agree -loadFVFile ../input.bb -maxK 30
        agree -loadFVFile ../input.bb -k 2:4 -fixedLength off -saveAll
    done
}

@test "SimPoint agrees under every kind of flag" {
    need_peer SIMPOINT
    phased_bbvs 200 | sed '1~7s/:1:/:1:3/' >input.bb
    seq 200 >lengths
    while read -ra flags; do
        agree -loadFVFile ../input.bb "${flags[@]}"
    done <<'END'
-maxK 30 -saveProjMatrixTxtFmt p.txt -saveProjMatrixBinFmt p.bin
-maxK 1
-maxK 2 -verbose 1 stray
-k search -maxK 17 -bicThreshold 0.3 -numInitSeeds 2
-k 2:4,9:-3:1,40 -saveAll -coveragePct .8
-k 7 -coveragePct 0
-maxK 10 -initkm ff -fixedLength off -dim 7 -seedproj 5 -seedkm -900
-k 5 -dim 2 -iters off -seedkm 2147483647
-maxK 8 -iters 1
-maxK 8 -iters 3 -saveAll
-maxK 4 -sampleSize 90 -seedsample 3 -fixedLength off
-k 6 -sampleSize -1 -numFVs 200 -FVDim 60
-maxK 9 -dim noProject
-maxK 9 -loadVectorWeights ../lengths
END
}

@test "SimPoint agrees on files that it saved itself" {
    need_peer SIMPOINT
    phased_bbvs 200 | sed '1~7s/:1:/:1:3/' >input.bb
    "$SIMPOINT" -loadFVFile input.bb -k 6 -fixedLength off -seedproj 8 -saveInitCtrs initial \
        -saveVectorsTxtFmt v.txt -saveVectorsBinFmt v.bin \
        -saveProjMatrixTxtFmt p.txt -saveProjMatrixBinFmt p.bin
    gzip -k v.bin
    seq 200 | cut -c1 >words
    agree -loadVectorsTxtFmt ../v.txt -fixedLength off -maxK 9
    agree -loadVectorsBinFmt ../v.bin.gz -inputVectorsGzipped -fixedLength on -maxK 9
    agree -loadFVFile ../input.bb -loadProjMatrixTxtFmt ../p.txt -k 5 -saveProjMatrixBinFmt p
    agree -loadFVFile ../input.bb -loadProjMatrixBinFmt ../p.bin -loadInitCtrs ../initial
    agree -loadFVFile ../input.bb -loadInitLabels ../words
}
