"""A run that is stopped at any step and restarted gives all the answers of one that was never stopped."""
import os
import random
import shutil
import unittest

from harness import SMALL, DriverTest, contents
from workspace import HAVE_HDF5

SEED, MIXES = int(os.environ.get("SEED", 1)), int(os.environ.get("MIXES", 120))
FIXED = "-ts_adapt_type none"
TIGHT = "-ts_rtol 1e-6 -ts_atol 1e-6"
METHODS = [
    "-ts_rk_type 4", "-ts_rk_type 3", f"-ts_rk_type 3bs {FIXED}", f"-ts_rk_type 5dp {FIXED}",
    f"-ts_rk_type 3bs {TIGHT}",
    "-ts_rk_type 5dp -ts_rtol 1e-9 -ts_atol 1e-9", f"-ts_rk_type 2a -ts_adapt_type dsp {TIGHT.replace('6', '3')}",
    f"-ts_rk_type 3bs -ts_adapt_type dsp {TIGHT}", "-ts_swept_method ssp", "-ts_swept_method euler",
    f"-ts_swept_method rkc {TIGHT.replace('6', '4')}", f"-ts_swept_method rkl {FIXED} -ts_swept_spectral_radius 900",
    f"-ts_swept_method rkc {FIXED}", "-ts_rk_type 4 -ts_swept_cfl 0.9", f"-ts_rk_type 3bs {FIXED} -ts_swept_cfl 0.9",
]
ENDINGS = [
    "-ts_exact_final_time matchstep -ts_max_time 2.03", "-ts_exact_final_time stepover -ts_max_time 2.03",
    "-ts_exact_final_time interpolate -ts_max_time 2.03",
    "-ts_exact_final_time matchstep -ts_time_span 0,0.33,0.37,1,1.55,2.03",
]
SCHEDULES = ["", "-ts_swept_schedule swept -ts_swept_depth 2", "-ts_swept_schedule halo", "-ts_swept_schedule classic"]


def mix(chance):
    def maybe(probability, options):
        return options if chance.random() < probability else ""

    method, ending = chance.choice(METHODS), chance.choice(ENDINGS)
    is_rk = "_rk_type" in method
    events = maybe(0.4, f"-events {maybe(0.5, '-event_kicks')} {maybe(0.25, '-event_ends')}")
    parts = [method, ending, events, chance.choice(SCHEDULES), maybe(0.2, "-damp"), maybe(0.15, "-limiter" * is_rk)]
    if chance.random() < 0.7:
        # A monitor that set dt during the search for an event would derail PETSc.
        parts += ["-ask_always", maybe(0.3, "-stages" * is_rk), "" if events else maybe(0.3, "-shrink_step"),
                  "" if events else maybe(0.3, "-forcing")]
    return f"-ts_type swept -no_steps -ask {SMALL} {' '.join(parts)}"


def series(name, chance):
    frames = chance.choice(["period 0.25", "period 0.087", "period 0.1", "interval 3"])
    return f"-ts_swept_series {name}.h5 -ts_swept_series_{frames}" if HAVE_HDF5 else ""


class Restarts(DriverTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        chance = random.Random(SEED)
        cls.mixes = {f"m{number}": f"{mix(chance)} {series('NAME', chance)}" for number in range(MIXES)}
        cls.launch({name: cls.options(name, name, 2) for name in cls.mixes})

        # One run ends at its step limit. The other is as if it were killed, some steps after its checkpoint.
        firsts, seconds = {}, {}
        for name in cls.mixes:
            lines = cls.answers(name)
            steps = int(lines[-1].split(" step ")[1].split()[0]) if lines and " step " in lines[-1] else 1
            events = [int(after.split()[1]) for line, after in zip(lines, lines[1:])
                      if line.startswith("event") and after.startswith("step")]
            stops = [chance.choice(events) + chance.randint(-2, 1) if events and chance.random() < 0.7 else
                     chance.choice([1, steps - 2, steps - 1, steps, *range(1, steps)]) for _ in range(2)]
            ended, killed = (min(max(stop, 1), steps) for stop in stops)
            firsts[f"{name}_ended"] = (f"{cls.options(name, f'{name}_e', chance.randint(1, 2))} -ts_max_steps {ended} "
                                       f"-ts_swept_checkpoint {name}_e.ckpt")
            firsts[f"{name}_killed"] = (f"{cls.options(name, f'{name}_k', 2)} -ts_swept_checkpoint {name}_k.ckpt "
                                        f"-ts_swept_checkpoint_interval {killed} -ts_swept_checkpoint_keep 999")
            for kind in "ek":
                seconds[f"{name}_{kind}"] = (f"{cls.options(name, f'{name}_{kind}', chance.randint(1, 2))} "
                                             f"-ts_swept_checkpoint {name}_{kind}.ckpt -ts_swept_resume")
        cls.launch(firsts)
        for name in cls.mixes:
            for age in range(len(list(cls.folder.glob(f"{name}_k.ckpt.[0-9]*"))), 0, -1)[:1]:
                shutil.move(cls.folder / f"{name}_k.ckpt.{age}", cls.folder / f"{name}_k.ckpt")
        cls.launch(seconds)

    @classmethod
    def options(cls, name, files, ranks):
        """A limiter brings in PETSc's stepper, whose error norm is rounded otherwise on other ranks."""
        options = cls.mixes[name].replace("NAME", files)
        return f"{options} -ranks {2 if '-limiter' in options else ranks}"

    @classmethod
    def answers(cls, name):
        return (cls.folder / f"{name}.answers").read_text().splitlines()

    def test_checkpoints_change_no_answer(self):
        for name, options in self.mixes.items():
            with self.subTest(options):
                self.assert_ran(name)
                self.assertEqual(self.answers(f"{name}_killed"), self.answers(name))

    def test_a_restart_gives_the_same_answers(self):
        for name in self.mixes:
            for run, first in (f"{name}_e", f"{name}_ended"), (f"{name}_k", f"{name}_killed"):
                with self.subTest(self.runs[first]):
                    self.assert_ran(run)
                    self.assertIn("TSSWEPT restarts from", self.printed[run])
                    self.assertNotIn("ignores", self.printed[run])
                    found = self.answers(run)
                    if "an event has ended" in self.printed[run] and "-ask_always" in self.runs[run]:
                        self.assertEqual(found.pop(0), found[0])  # TSSolve() shows that step twice.
                    self.assertEqual(found, self.answers(name)[-len(found):])

    @unittest.skipUnless(HAVE_HDF5, "there is no HDF5")
    def test_a_restart_gives_the_same_series(self):
        for name in self.mixes:
            # By an interval, the last step of a run that ends is a frame too.
            for run in [f"{name}_k"] + [f"{name}_e"] * ("_period" in self.mixes[name]):
                with self.subTest(self.runs[run]):
                    self.assertTrue(contents(self.folder / f"{run}.h5") == contents(self.folder / f"{name}.h5"))


if __name__ == "__main__":
    unittest.main()
