//! Programs from a naive compiler, which targets MCL and Numlang with a random choice of conventions.

mod compile;
mod evaluate;
mod source;
mod targets;

use compile::{Conventions, compile};
use esojit::Language;
use evaluate::Evaluator;
use source::Source;
use targets::{Mcl, Numlang, Target};

/// A program makes so many iterations that it evaluates about this many expressions.
const WORK: u64 = 3000;

pub struct Compiled {
    pub language: Language,
    pub text: String,
    /// The output, as the source program defines it.
    pub expected: String,
}

pub fn program(seed: u64) -> Compiled {
    let random = &mut fastrand::Rng::with_seed(seed);
    let target: Box<dyn Target> =
        if seed.is_multiple_of(2) { Box::new(Mcl::random(random)) } else { Box::new(Numlang::random(random)) };
    loop {
        let source = Source::random(random);
        let mut trial = Evaluator::new(&source);
        trial.run(1);
        let iterations = (WORK / trial.work) as u32;
        let mut evaluator = Evaluator::new(&source);
        let expected = evaluator.run(iterations);
        if iterations > 1 && evaluator.work < 3 * WORK {
            let text = compile(&source, iterations, &*target, Conventions::random(target.language(), random));
            return Compiled { language: target.language(), text, expected };
        }
    }
}
