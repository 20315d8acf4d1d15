"""The second layer: a sensor's routine, and the incidents that break it."""
