// Functions in single precision whose errors average out over rows. A device's own err by about
// 1e-7, alike for nearby arguments, which over a million rows is a ripple in the log-density.

alias real = f32;
// A value's two neighbours, and the share of threads that take the upper one.
alias Value = vec4<f32>;

fn scalar(at: u32, dither: f32) -> real {
    let value = values[at];
    return select(value.x, value.y, dither < value.z);
}

fn cells(at: u32) -> vec4<real> {
    return bitcast<vec4<f32>>(high[at]);
}

// exp, exprel and its slope, from q = (e^r - 1 - r) / r^2 on the remainder r of z by ln 2.
fn exp_family(argument: f32) -> vec3<f32> {
    let z = clamp(argument, -88.0, 88.0);
    let k = round(z * 1.442695);
    let r = (z - k * 0.693359375) + k * 2.1219444e-4;
    var q = 1.0 / 40320.0;
    q = q * r + 1.0 / 5040.0;
    q = q * r + 1.0 / 720.0;
    q = q * r + 1.0 / 120.0;
    q = q * r + 1.0 / 24.0;
    q = q * r + 1.0 / 6.0;
    q = q * r + 0.5;
    let near = q * r + 1.0;
    // The power of two is 0 at k = -127.
    let power = (near * r + 1.0) * bitcast<f32>(u32(i32(k) + 127) << 23u);
    let is_near = k == 0.0;
    let inverse = 1.0 / select(argument, 1.0, is_near);
    let far = (power - 1.0) * inverse;
    return vec3(power, select(far, near, is_near), select((power - far) * inverse, near - q, is_near));
}

// ln((1 + s) / (1 - s)), for |s| < 0.18.
fn twice_atanh(s: f32) -> f32 {
    let t = s * s;
    return s * ((((2.0 / 9.0 * t + 2.0 / 7.0) * t + 0.4) * t + 2.0 / 3.0) * t + 2.0);
}

// x = m 2^k with m between the roots of 1/2 and 2, as (m, k).
fn reduced(x: f32) -> vec2<f32> {
    let k = (bitcast<i32>(x) - 0x3f3504f3) >> 23u;
    return vec2(bitcast<f32>(bitcast<i32>(x) - (k << 23u)), f32(k));
}

fn own_log(x: f32) -> f32 {
    let parts = reduced(x);
    return twice_atanh((parts.x - 1.0) / (parts.x + 1.0)) + parts.y * 0.69314718;
}

fn own_log1p(x: f32) -> f32 {
    let parts = reduced(x + 1.0);
    let excess = select(parts.x - 1.0, x, parts.y == 0.0);
    return twice_atanh(excess / (excess + 2.0)) + parts.y * 0.69314718;
}

// Taylor's series near 0, and elsewhere formula 7.1.26 of Abramowitz and Stegun.
fn own_erf(x: f32) -> f32 {
    let u = x * x;
    let series = ((((-u / 1320.0 + 1.0 / 216.0) * u - 1.0 / 42.0) * u + 0.1) * u - 1.0 / 3.0) * u + 1.0;
    let t = 1.0 / (1.0 + 0.3275911 * abs(x));
    let tail = ((((1.061405429 * t - 1.453152027) * t + 1.421413741) * t - 0.284496736) * t + 0.254829592) * t;
    return select(sign(x) * (1.0 - tail * exp_family(-u).x), 1.12837917 * x * series, u < 0.25);
}
