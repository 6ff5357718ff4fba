"""The kernels in Python's unbounded integers, which cannot wrap."""

WORD_LIMIT = 1 << 29
SCALE_BITS = 16


def rounded(value, shift):
    return (value + (1 << shift - 1)) >> shift


def divided(numerator, denominator):
    return (numerator + denominator // 2) // denominator


def word(count, bits):
    half = 1 << bits - 1
    return max(-half, min(half - 1, count)) << 29 - bits


def band(coefficients, rest, words):
    f, k, g = coefficients
    low = high = x1 = x2 = quiet = 0
    outputs = []
    for x in words:
        d, x1, x2 = x - x2, x, x1
        y = rounded(high, 30)
        low += f * y - g * d
        high -= f * rounded(low, 30) + k * y
        outputs.append(rounded(high, 30))
        quiet = 0 if d else quiet + 1
        if quiet == rest:
            low = high = quiet = 0
    return outputs


def trigger(config, counts):
    averages = {"mean": 0, "sta": 0, "lta": 0}

    def follow(name, value, least=0):
        averages[name] += (value - rounded(averages[name], 24)) * max(config[f"{name}_rate"], least)
        return rounded(averages[name], 24)

    active, onsets = False, []
    for i, count in enumerate(counts):
        x, warm = word(count, config["bits"]), (1 << 24) // (i + 1)
        size = abs(x - follow("mean", x, warm))
        sta, lta = 256 * follow("sta", size), max(follow("lta", size, warm), config["floor"])
        if active:
            active = sta >= lta * config["off_ratio"]
        elif i >= config["arm_after"] and sta > lta * config["on_ratio"]:
            active = True
            onsets.append(i)
    return onsets


def measurement(design, bits, clip_levels, counts, window):
    combined = [
        rounded(sum(w * word(c, bits) for w, c in zip(window.weights, sample, strict=True)), 30)
        for sample in zip(*counts, strict=True)
    ]
    span = window.noise_length
    centred = [x - (divided(sum(combined[:span]), span) if span else 0) for x in combined]

    def outputs(start, length, taper):
        gate = []
        for i, x in enumerate(centred[start : start + length]):
            x, edge = max(-WORD_LIMIT, min(WORD_LIMIT, x)), min(i, length - 1 - i)
            gate.append(divided(x * (edge + 1), taper + 1) if edge < taper else x)
        return [band(each, design.rest, gate + [0] * (design.rest + 2)) for each in design.coefficients]

    def duration(y):
        high = [i for i, value in enumerate(y) if value and 256 * abs(value) >= 181 * max(map(abs, y))]
        return high[-1] - high[0] + 1 if high else 0

    signal = outputs(window.start, window.length, window.taper)
    inside = [y[: window.length] for y in signal]
    length = min(window.length, span)
    starts = range(span - length, -1, -length)[:8] if length else []
    gates = [outputs(start, length, window.taper * length // window.length) for start in starts]
    part = slice(window.start, window.start + window.length)
    return {
        "peak_to_peak": tuple(max(0, *y) - min(0, *y) for y in inside),
        "duration": tuple(map(duration, inside)),
        "energy": tuple(sum(value**2 for value in y) for y in signal),
        "noise_energy": tuple(sum(value**2 for gate in gates for value in gate[b]) for b in range(len(signal))),
        "noise_samples": length * len(gates),
        "clipped": sum(
            not clip_levels[0] < count < clip_levels[1]
            for weight, row in zip(window.weights, counts, strict=True)
            for count in (row[part] if weight else ())
        ),
        "saturations": sum(abs(x) > WORD_LIMIT for x in centred[part]),
    }


def cascade(sections, rest, scale, bits, counts):
    inputs = [[0, 0] for _ in range(len(sections) + 1)]
    errors, quiet, outputs, half = [0] * len(sections), 0, [], 1 << bits - 1
    for count in counts:
        x = word(count, bits)
        quiet = quiet + 1 if x == inputs[0][0] else 1
        if quiet <= rest:
            for s, (b0, b1, b2, a1, a2) in enumerate(sections):
                (x1, x2), (y1, y2) = inputs[s], inputs[s + 1]
                total = errors[s] + b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2
                inputs[s], x = [x, x1], max(-WORD_LIMIT, min(WORD_LIMIT, rounded(total, 30)))
                errors[s] = total - (rounded(total, 30) << 30)
            inputs[-1] = [x, inputs[-1][0]]
        outputs.append(max(-half, min(half - 1, rounded(inputs[-1][0] * scale, SCALE_BITS + 29 - bits))))
    return outputs
