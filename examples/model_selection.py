"""Let models compete to explain a signal that turns from noise into a slow wander."""

import numpy as np

from edgecpd import BAR, HSSPAR, TIM, Detector

values = np.random.default_rng(0).normal(size=600)
for t in range(300, 600):
    values[t] = 0.9 * values[t - 1] + 0.3 * values[t]

detector = Detector(models=[TIM(), BAR(lags=1), HSSPAR(lags=1)])
detector.process(values)
for segment in detector.segments():
    print(f"samples {segment.start} to {segment.stop}: {segment.model}")
print(f"bar(1) now explains it {detector.bayes_factor('bar(1)', 'tim'):.3g} times better than tim")
