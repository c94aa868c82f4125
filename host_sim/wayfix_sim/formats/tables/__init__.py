"""Tables of IMU samples, wheel speeds and fixes."""
