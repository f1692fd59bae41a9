"""Large codes, where a sweep without re-centring goes wrong unnoticed."""

import numpy as np
import pymatching
import pytest
from support.enumeration import sample_shots

import css_decoders as cd
import lattices
from css_decoders.decoding.whole import WholeInference
from css_decoders.problems.problem import DecodingProblem

# Distance, assumed rate, log p(1|s)/p(0|s) from 400-bit arithmetic, and the flipped qubits.
LOG_ODDS = [
    (
        15,
        0.1,
        -1.7337417260011814,
        "37 56 62 65 80 83 88 117 128 138 139 140 141 180 186 196 201 217 280 283 284 285 296 "
        "305 320 334 343 352 353 375 379 384 388 392 398 407 416 419",
    ),
    (
        25,
        0.1,
        -9.572274835959503,
        "15 17 28 58 77 102 121 131 138 155 173 180 189 225 226 235 305 316 319 325 329 330 341 "
        "360 362 371 376 391 403 405 407 419 427 430 441 455 470 487 495 504 505 513 525 533 "
        "538 545 547 550 554 574 588 593 595 606 608 616 617 663 664 665 668 672 675 678 680 "
        "692 708 711 732 755 757 758 767 773 778 780 812 823 824 848 849 853 871 879 887 934 "
        "946 957 963 968 985 1000 1024 1026 1031 1052 1065 1090 1103 1106 1109 1111 1113 1115 "
        "1116 1135 1137 1159 1179 1195",
    ),
    (
        25,
        0.1,
        -1.3270161291584945,
        "3 8 28 39 40 55 58 63 68 94 100 116 119 121 125 142 144 145 161 163 176 180 185 195 "
        "197 199 219 232 233 254 256 265 269 290 298 308 313 318 330 334 344 366 367 371 386 "
        "395 415 418 420 435 442 453 457 469 473 476 483 487 488 489 517 523 529 544 553 563 "
        "582 583 595 599 609 611 635 651 657 670 681 682 709 720 724 731 734 740 749 753 754 "
        "772 780 781 784 790 791 801 811 812 832 843 845 861 872 889 891 897 912 913 915 916 "
        "921 943 944 946 951 956 992 996 1049 1053 1059 1080 1083 1088 1108 1111 1114 1120 1122 "
        "1124 1135 1149 1157 1159 1162 1183 1188",
    ),
    (
        25,
        0.05,
        -28.684563572771786,
        "1 10 64 72 75 95 143 181 185 187 269 287 295 321 374 408 412 430 437 446 456 478 520 "
        "527 537 544 547 550 551 573 591 636 639 647 657 671 689 724 726 761 777 855 868 883 "
        "911 925 937 952 961 973 976 984 996 1027 1057 1091 1107 1111 1135 1157 1162 1165 1197",
    ),
    (25, 0.002, -146.07718687332317, "32 429 618"),
    (25, 0.002, -142.79366550402267, "541"),
    (
        25,
        0.01,
        -20.18998543474663,
        "1 10 15 20 26 29 39 44 48 64 65 119 144 151 173 178 192 208 233 247 272 273 275 280 "
        "283 321 352 354 365 374 406 408 410 411 416 428 434 448 453 454 458 465 470 478 491 "
        "508 516 533 549 560 562 574 584 590 596 600 626 632 640 664 689 692 693 694 758 759 "
        "784 808 811 823 825 827 851 854 861 875 905 910 922 935 938 961 963 973 987 992 1000 "
        "1014 1015 1017 1021 1022 1029 1038 1051 1056 1058 1060 1069 1083 1086 1088 1104 1106 "
        "1109 1131 1133 1137 1148 1155 1178 1187 1194",
    ),
    (
        25,
        0.001,
        17.988880227341834,
        "3 12 16 29 54 84 105 108 112 125 128 131 139 143 147 148 152 153 157 163 168 169 184 "
        "211 214 228 230 231 233 234 256 269 288 290 304 322 324 325 326 336 349 350 366 367 "
        "380 382 396 406 425 446 452 453 504 505 506 517 545 546 572 579 582 596 597 604 620 "
        "634 643 647 650 653 663 664 682 684 685 716 718 722 725 730 733 749 750 753 754 762 "
        "765 769 778 789 812 814 826 830 834 838 840 861 869 872 887 907 924 943 949 952 958 "
        "975 992 1006 1020 1026 1027 1048 1061 1067 1079 1085 1098 1120 1127 1128 1131 1153 "
        "1170 1172",
    ),
    (
        25,
        0.001,
        26.776060886615234,
        "4 10 16 17 18 54 56 58 68 81 82 103 113 144 157 176 193 202 206 210 213 239 252 256 "
        "266 268 271 279 281 291 331 345 355 356 357 365 386 387 400 417 420 428 434 437 441 "
        "456 457 464 465 472 480 496 508 518 530 531 535 545 550 556 557 586 594 595 606 619 "
        "621 623 640 642 650 658 661 665 666 679 686 687 697 700 713 714 729 748 766 773 776 "
        "779 781 789 793 803 805 828 832 874 882 892 907 917 934 938 954 979 989 998 1004 1023 "
        "1024 1036 1043 1044 1055 1076 1082 1095 1098 1100 1103 1105 1109 1113 1118 1130 1134 "
        "1164 1165 1168 1177 1178 1180 1181 1188 1195",
    ),
    (
        25,
        0.35,
        -1.929092822350876e-07,
        "2 20 29 38 39 56 62 75 142 196 222 271 276 277 340 381 418 432 458 503 514 523 533 538 "
        "580 591 592 599 637 683 694 709 711 723 727 747 767 789 830 847 863 877 881 919 940 "
        "973 983 1014 1024 1053 1075 1119 1121 1147 1160 1188 1199",
    ),
]


def bit_flip_shots(code, p, shots, seed=0):
    return sample_shots(DecodingProblem.from_code(code, cd.BitFlip(p)), shots, seed)


@pytest.mark.parametrize(("distance", "p", "expected", "flipped"), LOG_ODDS, ids=range(10))
def test_log_odds_match_high_precision(distance, p, expected, flipped):
    code = lattices.planar(distance)
    error = np.zeros(code.n, dtype=np.uint8)
    error[[int(qubit) for qubit in flipped.split()]] = 1
    syndrome = np.concatenate([code.hz @ error % 2, np.zeros(len(code.hx))])
    decoder = cd.Decoder(code, cd.BitFlip(p))
    log_p = decoder.log_posterior([syndrome])[0]
    assert decoder.engine == "free-fermion"
    assert log_p[1] - log_p[0] == pytest.approx(expected, abs=1e-8)


def test_published_class_probabilities():
    """Bravyi, Suchara and Vargo's values for the empty syndrome at distance 25 and p = 0.05."""
    problem = DecodingProblem.from_code(lattices.planar(25), cd.BitFlip(0.05))
    empty = np.zeros((1, problem.num_checks), dtype=np.uint8)
    posterior = WholeInference(problem, evidence=True).posterior(empty, np.random.default_rng(0))
    joint = np.exp(posterior.log_table()[0] + posterior.log_evidence)
    np.testing.assert_allclose(joint, [1.78283e-27, 5.58438e-57, 0, 0], rtol=5e-6)


@pytest.mark.parametrize("family", [lattices.planar, lattices.rotated])
@pytest.mark.parametrize("p", [0.001, 0.05, 0.1])
def test_ml_is_no_worse_than_matching(family, p):
    """Bound: three standard deviations of the paired difference."""
    code = family(25)
    syndromes, truth = bit_flip_shots(code, p, 2000)
    ours = cd.Decoder(code, cd.BitFlip(p), seed=0).decode_batch(syndromes)[:, 0] != truth[:, 0]
    matching = pymatching.Matching(code.hz_sparse, faults_matrix=code.lz)
    theirs = matching.decode_batch(syndromes[:, : len(code.hz)])[:, 0] != truth[:, 0]
    assert ours.sum() - theirs.sum() <= 3 * np.sqrt((ours != theirs).sum())


@pytest.mark.parametrize("family", [lattices.planar, lattices.rotated, lattices.toric])
def test_shuffled_matrices_give_the_same_plan_and_posterior(family):
    code, rng = family(11), np.random.default_rng(1)
    qubits, x_rows, z_rows = (rng.permutation(n) for n in (code.n, len(code.hx), len(code.hz)))
    shuffled = lattices.CSSCode(code.hx[x_rows][:, qubits], code.hz[z_rows][:, qubits])
    syndromes, _ = bit_flip_shots(code, 0.1, 20)
    tables, work = [], []
    for variant, order in ((code, slice(None)), (shuffled, [*z_rows, *(len(z_rows) + x_rows)])):
        inference = WholeInference(
            DecodingProblem.from_code(variant, cd.BitFlip(0.1)), engine="free-fermion"
        )
        # The shuffled code has logicals of its own, which number the classes differently.
        tables.append(np.sort(np.exp(inference.posterior(syndromes[:, order], rng).log_table())))
        work.append(inference.engines[0].multiply_adds)
    np.testing.assert_allclose(*tables, atol=1e-10)
    assert work[1] < 1.25 * work[0]


@pytest.mark.filterwarnings("ignore::css_decoders.ApproximationWarning")
@pytest.mark.parametrize("p", [0.001, 0.15])
def test_large_torus_gives_probabilities(p):
    code = lattices.toric(32)
    syndromes, truth = bit_flip_shots(code, p, 16)
    posterior = np.exp(cd.Decoder(code, cd.BitFlip(p)).log_posterior(syndromes))
    assert (posterior[:, :4] > 0).all()
    np.testing.assert_allclose(posterior.sum(axis=1), 1)
    if p == 0.001:
        assert (posterior[np.arange(16), truth[:, 0] + 2 * truth[:, 1]] > 1 - 1e-9).all()
