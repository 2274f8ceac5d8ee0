//! Distances between coordinates, on a plane or on the globe.

/// The earth's mean radius in metres.
const RADIUS: f64 = 6_371_008.8;

/// x and y, or longitude and latitude.
pub type Point = [f64; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ground {
    Plane,
    /// Coordinates are degrees, and distances metres.
    Globe,
}

impl Ground {
    pub fn distance(self, a: Point, b: Point) -> f64 {
        let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
        if self == Self::Plane {
            return dx.hypot(dy);
        }
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let chord = haversine(dy) + self.width_at(a) * self.width_at(b) * haversine(dx);
        2.0 * RADIUS * chord.sqrt().min(1.0).asin()
    }

    /// How long a unit of x is at this point, in units of y.
    pub(crate) fn width_at(self, point: Point) -> f64 {
        if self == Self::Plane { 1.0 } else { point[1].to_radians().cos() }
    }

    /// `point`, with the spelling of its longitude that is closest to `x`.
    pub(crate) fn beside(self, x: f64, point: Point) -> Point {
        match self {
            Self::Plane => point,
            Self::Globe => [point[0] + 360.0 * ((x - point[0]) / 360.0).round(), point[1]],
        }
    }
}
