// Functions in double precision, from arithmetic alone: a device's own exp and log may return
// garbage for f64, and WGSL cannot read its bits.

alias real = f64;
alias Value = f64;

fn scalar(at: u32, dither: f32) -> real {
    return values[at];
}

// The nearest f32, and the rest in units of 2^-53 of its binade.
fn cells(at: u32) -> vec4<real> {
    let bits = high[at];
    let binade = vec4<real>(bitcast<vec4<f32>>(bits & vec4(0x7f800000u)));
    return vec4<real>(bitcast<vec4<f32>>(bits)) + vec4<real>(low[at]) * binade * 0x1p-53;
}

// 2^k for |k| <= 1000, as 2^(k mod 8) times the eighth power of an f32.
fn power_of_two(k: i32) -> real {
    var power = real(bitcast<f32>(u32((k >> 3u) + 127) << 23u));
    power *= power;
    power *= power;
    return power * power * real(1u << u32(k & 7));
}

// exp, exprel and its slope, from q = (e^r - 1 - r) / r^2 on the remainder r of z by ln 2.
fn exp_family(argument: real) -> vec3<real> {
    let z = clamp(argument, -690.0, 88.0);
    let k = round(f32(z) * 1.442695);
    let r = (z - real(k) * 0.6931471803691238) - real(k) * 1.9082149292705877e-10;
    var q = real(1.0 / 6227020800.0);
    q = q * r + 1.0 / 479001600.0;
    q = q * r + 1.0 / 39916800.0;
    q = q * r + 1.0 / 3628800.0;
    q = q * r + 1.0 / 362880.0;
    q = q * r + 1.0 / 40320.0;
    q = q * r + 1.0 / 5040.0;
    q = q * r + 1.0 / 720.0;
    q = q * r + 1.0 / 120.0;
    q = q * r + 1.0 / 24.0;
    q = q * r + 1.0 / 6.0;
    q = q * r + 1.0 / 2.0;
    let near = q * r + 1.0;
    let power = select((near * r + 1.0) * power_of_two(i32(k)), real(), argument < -690.0);
    let is_near = k == 0.0;
    let inverse = 1.0 / select(argument, real(1.0), is_near);
    let far = (power - 1.0) * inverse;
    return vec3(power, select(far, near, is_near), select((power - far) * inverse, near - q, is_near));
}

// ln((1 + s) / (1 - s)), for |s| < 0.18.
fn twice_atanh(s: real) -> real {
    let t = s * s;
    var sum = real(2.0 / 21.0);
    sum = sum * t + 2.0 / 19.0;
    sum = sum * t + 2.0 / 17.0;
    sum = sum * t + 2.0 / 15.0;
    sum = sum * t + 2.0 / 13.0;
    sum = sum * t + 2.0 / 11.0;
    sum = sum * t + 2.0 / 9.0;
    sum = sum * t + 2.0 / 7.0;
    sum = sum * t + 2.0 / 5.0;
    sum = sum * t + 2.0 / 3.0;
    return s * (sum * t + 2.0);
}

// x = m 2^k with m between the roots of 1/2 and 2, as (m, k). x must be in the range of an f32.
fn reduced(x: real) -> vec2<real> {
    let k = (bitcast<i32>(f32(x)) - 0x3f3504f3) >> 23u;
    return vec2(x * power_of_two(-k), real(k));
}

fn own_log(x: real) -> real {
    let parts = reduced(x);
    return twice_atanh((parts.x - 1.0) / (parts.x + 1.0)) + parts.y * 0.6931471805599453;
}

fn own_log1p(x: real) -> real {
    let parts = reduced(x + 1.0);
    let excess = select(parts.x - 1.0, x, parts.y == 0.0);
    return twice_atanh(excess / (excess + 2.0)) + parts.y * 0.6931471805599453;
}
