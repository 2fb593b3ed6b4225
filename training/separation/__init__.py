"""Training the network that separates sources, and the judgements after it.

MATERIAL has a folder for each key of `material.toml`: a Debian package unpacked with `dpkg -x`, or a clone of a
repository (`docs/licences.md` names them). WORK is a working folder, and DATA the benchmarks' material.

    python -m training.notes.bank WORK/bank.pickle
    python -m training.notes.pieces WORK/pieces.pickle
    python -m training.drums.sources WORK
    python -m training.separation.layers MATERIAL WORK validation 2000 0
    python -m training.separation.layers MATERIAL WORK train 14000 1
    python -m training.separation.layers MATERIAL WORK train 16000 2
    python -m training.separation.layers MATERIAL WORK train 700 3 song
    python -m training.separation.layers MATERIAL WORK train 700 4 song
    python -m training.separation.layers MATERIAL WORK train 1500 5 electronic
    python -m training.separation.fit WORK 80
    python -m training.separation.fit WORK 70 WORK/weights.npz
    cp WORK/weights.npz technocat/hearing/separation/
    python -m training.separation.calibrate WORK
    python -m training.separation.music MATERIAL WORK DATA
"""
