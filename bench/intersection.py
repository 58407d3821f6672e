"""The quick arc routing bound against Table 2 of Porumbel, "From the separation to the intersection sub-problem in
standard column generation". Each bound is held against the master LP's value and the integer value.
"""

import time

import cgcore
from bench import harness
from cgcore.formats import read

# Instance: the optimum or best known value, and the paper's bound as it is printed. For val4C and val5C the
# paper gives the integer values 530 and 575, far above the published optima that stand here.
PAPER = {
    "gdb1": (316, "283.33"),
    "gdb2": (339, "312.8"),
    "gdb3": (275, "237.53"),
    "gdb4": (287, "270"),
    "gdb5": (377, "358.5"),
    "gdb6": (298, "273.32"),
    "gdb7": (325, "274.89"),
    "gdb8": (348, "243.86"),
    "gdb9": (303, "257.6"),
    "gdb10": (275, "253.6"),
    "gdb11": (395, "356"),
    "gdb12": (458, "444.12"),
    "gdb13": (536, "509"),
    "gdb14": (100, "98.47"),
    "gdb15": (58, "56.5"),
    "gdb16": (127, "121.66"),
    "gdb17": (91, "84"),
    "gdb18": (164, "158"),
    "gdb19": (55, "51.8"),
    "gdb20": (121, "105"),
    "gdb21": (156, "151.41"),
    "gdb22": (200, "196.19"),
    "gdb23": (233, "223"),
    "kshs1": (14661, "13553"),
    "kshs2": (9863, "8387.54"),
    "kshs3": (9320, "8498"),
    "kshs4": (11498, "11296.33"),
    "kshs5": (10957, "10357.8"),
    "kshs6": (10197, "9210.7"),
    "val1C": (245, "203.35"),
    "val2C": (457, "263.99"),
    "val3C": (138, "123.41"),
    "val4C": (428, "343"),
    "val5C": (474, "367"),
    "val6C": (317, "257.14"),
    "egl-e1-C": (5595, "2836.864"),
    "egl-e2-C": (8335, "3797.222"),
    "egl-e3-C": (10292, "5696.75"),
    "egl-e4-C": (11529, "6423.769"),
    "egl-s1-C": (8518, "4312.842"),
    "egl-s2-C": (16425, "5336.901"),
    "egl-s3-C": (17188, "6025.717"),
    "egl-s4-C": (20461, "4186"),
}


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--elementary", action="store_true", help="elementary routes in place of ng 8")
    parser.add_argument("names", nargs="*", help="only these instances")
    arguments = parser.parse_args()
    rows = []
    for name in arguments.names or PAPER:
        if not (path := arguments.data / "carp" / f"{name}.dat").exists():
            continue
        instance, (integer, printed) = read("carp", path, elementary=arguments.elementary), PAPER[name]
        started = time.process_time()
        certificate = instance.quick_bound()
        seconds = time.process_time() - started
        bound, calls, allowed = certificate.bound, certificate.pricing_calls, 4 * len(certificate.duals)
        value = cgcore.solve(instance.model()).objective
        if bound > min(integer, value) * (1 + 1e-9) or calls > allowed:
            raise SystemExit(f"{name}: the bound {bound} after {calls} calls breaks the rules; the LP value is {value}")
        as_high = round(bound, max(2, len(printed.partition(".")[2]))) >= float(printed)
        rows.append(
            (
                name,
                float(printed),
                round(bound, 3),
                round(value, 3),
                integer,
                calls,
                allowed,
                round(seconds, 2),
                "yes" if as_high else "no",
            )
        )
    header = ("instance", "paper", "bound", "LP", "integer", "calls", "4n", "CPU seconds", "as high")
    harness.report(f"Intersection bound, {'elementary routes' if arguments.elementary else 'ng 8'}", header, rows)
    print(f"all valid; as high as the paper's on {sum(row[-1] == 'yes' for row in rows)} of {len(rows)}")


if __name__ == "__main__":
    main()
