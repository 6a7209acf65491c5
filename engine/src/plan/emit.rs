//! The choice and order of a pass's instructions.
//!
//! Scalar factors, and products or gathers that are used once, merge into the sum that uses them.
//! Work then follows the value in the accumulator for as long as it can. Every result is stored at
//! first; the stores that nothing reads are removed afterwards.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Code, Instruction, Layout, ONE, Operand, Pass, ZERO, allocate};
use crate::graph::{Binary, Graph, Id, Indices, Op, Shared, Unary};

/// What a pass does with a finished column.
pub(super) enum Target<'a> {
    Sum {
        partial: u32,
    },
    Scatter {
        partial: u32,
        lanes: bool,
        indices: &'a Shared<Indices>,
    },
    Write {
        address: usize,
    },
}

#[derive(Clone, Copy)]
enum Body {
    Value(Id),
    Product(Id, Id),
    Gather(Id),
}

/// A column times the scalar at an address.
#[derive(Clone, Copy)]
struct Term {
    scale: u32,
    body: Body,
}

#[derive(Clone, Copy)]
enum Recipe {
    /// A term plus the scalar at an address.
    Shifted(Term, u32),
    Sum(Term, Term),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Choose(Id, Id, Id),
    /// A term for the target of this number.
    Sink(Term, usize),
}

impl Term {
    fn inputs(self) -> Vec<Id> {
        match self.body {
            Body::Value(a) => vec![a],
            Body::Product(a, b) => vec![a, b],
            Body::Gather(_) => Vec::new(),
        }
    }
}

impl Recipe {
    fn inputs(self) -> Vec<Id> {
        match self {
            Self::Shifted(term, _) | Self::Sink(term, _) => term.inputs(),
            Self::Sum(first, second) => [first.inputs(), second.inputs()].concat(),
            Self::Unary(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Choose(mask, a, b) => vec![mask, a, b],
        }
    }
}

/// Sinks come first in this order, since they leave the accumulator as it is.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Job {
    Sink(usize),
    Node(Id),
}

struct Emitter<'a> {
    graph: &'a Graph,
    layout: &'a Layout,
    pass: Pass,
    /// The places of the values that can be read.
    places: HashMap<Id, Operand>,
    /// The registers that hold a scalar in every row, with its address.
    fills: Vec<(usize, u32)>,
    accumulator: Option<Id>,
}

/// Compiles a pass that sends each source to its target.
pub(super) fn emit(graph: &Graph, layout: &Layout, rows: usize, sinks: &[(Id, Target)]) -> Pass {
    let mut emitter = Emitter {
        graph,
        layout,
        pass: Pass {
            rows,
            ..Pass::default()
        },
        places: HashMap::new(),
        fills: Vec::new(),
        accumulator: None,
    };
    let recipes = emitter.recipes(sinks);
    emitter.run(&recipes, sinks);
    allocate::finish(emitter.pass, &emitter.fills)
}

impl Emitter<'_> {
    /// The node that computes a value, past any rules for its derivative.
    fn plain(&self, mut id: Id) -> Id {
        while let Op::Rule(value, _) = self.graph.op(id) {
            id = *value;
        }
        id
    }

    fn term(&self, id: Id) -> Term {
        let (scale, rest) = self.graph.factored(self.plain(id));
        Term {
            scale: scale.map_or(ONE, |scale| self.layout.address(scale)),
            body: Body::Value(self.plain(rest)),
        }
    }

    /// How to compute a column. Scalars, data and windows need no computing.
    fn recipe(&self, id: Id) -> Option<Recipe> {
        let whole = |body| Recipe::Shifted(Term { scale: ONE, body }, ZERO);
        Some(match *self.graph.op(id) {
            _ if self.graph.is_scalar(id) => return None,
            Op::Binary(Binary::Add, a, b) if self.graph.is_scalar(a) => {
                Recipe::Shifted(self.term(b), self.layout.address(a))
            }
            Op::Binary(Binary::Add, a, b) => Recipe::Sum(self.term(a), self.term(b)),
            Op::Binary(Binary::Mul, a, _) if self.graph.is_scalar(a) => {
                Recipe::Shifted(self.term(id), ZERO)
            }
            Op::Binary(Binary::Mul, a, b) => whole(Body::Product(self.plain(a), self.plain(b))),
            Op::Binary(function, a, b) => Recipe::Binary(function, self.plain(a), self.plain(b)),
            Op::Unary(function, a) => Recipe::Unary(function, self.plain(a)),
            Op::Where(mask, a, b) => Recipe::Choose(self.plain(mask), self.plain(a), self.plain(b)),
            Op::Gather(..) => whole(Body::Gather(id)),
            _ => return None,
        })
    }

    /// Every job of the pass, after merging.
    fn recipes(&self, sinks: &[(Id, Target)]) -> BTreeMap<Job, Recipe> {
        let mut recipes = BTreeMap::new();
        let mut uses: HashMap<Id, usize> = HashMap::new();
        let mut pending: Vec<_> = (0..sinks.len())
            .map(|i| (Job::Sink(i), Recipe::Sink(self.term(sinks[i].0), i)))
            .collect();
        while let Some((job, recipe)) = pending.pop() {
            recipes.insert(job, recipe);
            for input in recipe.inputs() {
                let count = uses.entry(input).or_default();
                *count += 1;
                if *count == 1 {
                    pending.extend(self.recipe(input).map(|recipe| (Job::Node(input), recipe)));
                }
            }
        }
        let mut merged = Vec::new();
        let mut merge = |term: &mut Term| {
            if let Body::Value(id) = term.body
                && uses[&id] == 1
                && let Some(Recipe::Shifted(Term { scale: ONE, body }, ZERO)) = self.recipe(id)
            {
                term.body = body;
                merged.push(Job::Node(id));
            }
        };
        for recipe in recipes.values_mut() {
            match recipe {
                Recipe::Shifted(term, _) | Recipe::Sink(term, _) => merge(term),
                Recipe::Sum(first, second) => [first, second].into_iter().for_each(&mut merge),
                _ => {}
            }
        }
        for job in merged {
            recipes.remove(&job);
        }
        recipes
    }

    fn run(&mut self, recipes: &BTreeMap<Job, Recipe>, sinks: &[(Id, Target)]) {
        let mut users: HashMap<Id, Vec<Job>> = HashMap::new();
        let mut missing: HashMap<Job, usize> = HashMap::new();
        // exp, exprel and its slope, by their argument.
        let mut families: HashMap<Id, [Option<Id>; 3]> = HashMap::new();
        for (&job, recipe) in recipes {
            for input in recipe
                .inputs()
                .into_iter()
                .filter(|&id| recipes.contains_key(&Job::Node(id)))
            {
                users.entry(input).or_default().push(job);
                *missing.entry(job).or_default() += 1;
            }
            if let (Job::Node(id), &Recipe::Unary(function, z)) = (job, recipe)
                && let Some(member) = [Unary::Exp, Unary::Exprel, Unary::ExprelSlope]
                    .iter()
                    .position(|f| *f == function)
            {
                families.entry(z).or_default()[member] = Some(id);
            }
        }
        families.retain(|_, [_, exprel, slope]| exprel.or(*slope).is_some());
        let mut ready: BTreeSet<Job> = recipes
            .keys()
            .copied()
            .filter(|job| !missing.contains_key(job))
            .collect();
        while let Some(&first) = ready.first() {
            let following = self.accumulator.and_then(|id| users.get(&id));
            let job = following
                .into_iter()
                .flatten()
                .copied()
                .find(|job| ready.contains(job))
                .unwrap_or(first);
            ready.remove(&job);
            let finished = match (job, recipes[&job]) {
                (_, Recipe::Sink(term, number)) => {
                    self.sink(term, &sinks[number].1);
                    Vec::new()
                }
                (_, Recipe::Unary(Unary::Exp | Unary::Exprel | Unary::ExprelSlope, z))
                    if families.contains_key(&z) =>
                {
                    self.exprel(z, families[&z]);
                    families[&z].into_iter().flatten().collect()
                }
                (Job::Node(id), recipe) => {
                    self.compute(recipe);
                    self.keep(id);
                    vec![id]
                }
                (Job::Sink(_), _) => unreachable!("a sink's recipe is a sink"),
            };
            for id in finished {
                ready.remove(&Job::Node(id));
                for user in &users[&id] {
                    let count = missing.get_mut(user).expect("a user waits for its input");
                    *count -= 1;
                    if *count == 0 {
                        ready.insert(*user);
                    }
                }
            }
        }
    }

    fn push(&mut self, code: Code, [a, b]: [Operand; 2], [s, t]: [u32; 2]) {
        if !matches!(
            code,
            Code::Store
                | Code::Sum
                | Code::Dot
                | Code::Scatter
                | Code::ScatterToLanes
                | Code::Write
        ) {
            self.accumulator = None;
        }
        self.pass.code.push(Instruction { code, a, b, s, t });
    }

    fn push_with(&mut self, code: Code, column: Id, scalars: [u32; 2]) {
        let a = self.place(column);
        self.push(code, [a, Operand::NONE], scalars);
    }

    fn new_register(&mut self) -> Operand {
        self.pass.registers += 1;
        Operand::register(self.pass.registers - 1)
    }

    fn place(&mut self, id: Id) -> Operand {
        if let Some(&place) = self.places.get(&id) {
            return place;
        }
        let place = match self.graph.op(id) {
            Op::Data(column) => {
                self.pass.columns.push(column.clone());
                Operand::data(column)
            }
            Op::Window(table, offset) => {
                Operand::window(self.layout.address(*table) as usize + offset)
            }
            _ => {
                assert!(
                    self.graph.is_scalar(id),
                    "a column is computed before it is used"
                );
                self.fills
                    .push((self.pass.registers, self.layout.address(id)));
                self.new_register()
            }
        };
        self.places.insert(id, place);
        place
    }

    fn indices(&mut self, indices: &Shared<Indices>) -> Operand {
        let list = &mut self.pass.indices;
        Operand::indices(
            list.iter()
                .position(|known| known == indices)
                .unwrap_or_else(|| {
                    list.push(indices.clone());
                    list.len() - 1
                }),
        )
    }

    /// Stores the accumulator as the value of `id`.
    fn keep(&mut self, id: Id) {
        let register = self.new_register();
        self.places.insert(id, register);
        self.push(Code::Store, [register, Operand::NONE], [ONE, ZERO]);
        self.accumulator = Some(id);
    }

    fn load(&mut self, id: Id) {
        if self.accumulator == Some(id) {
            return;
        }
        if self.graph.is_scalar(id) {
            self.push(
                Code::Splat,
                [Operand::NONE; 2],
                [self.layout.address(id), ZERO],
            );
        } else {
            self.push_with(Code::Load, id, [ONE, ZERO]);
        }
        self.accumulator = Some(id);
    }

    /// Puts one factor of a product in the accumulator, and returns the other.
    fn load_either(&mut self, a: Id, b: Id) -> Id {
        let (first, second) = if self.accumulator == Some(b) {
            (b, a)
        } else {
            (a, b)
        };
        self.load(first);
        second
    }

    fn load_body(&mut self, body: Body) {
        match body {
            Body::Value(a) => self.load(a),
            Body::Product(a, b) if self.accumulator == Some(a) || self.accumulator == Some(b) => {
                let other = self.load_either(a, b);
                self.push_with(Code::Mul, other, [ONE, ZERO]);
            }
            Body::Product(a, b) => {
                let places = [self.place(a), self.place(b)];
                self.push(Code::Product, places, [ONE, ZERO]);
            }
            Body::Gather(id) => self.gather(Code::Gather, id, ONE),
        }
    }

    fn gather(&mut self, code: Code, id: Id, scale: u32) {
        let Op::Gather(table, indices) = self.graph.op(id) else {
            unreachable!("the node is a gather")
        };
        assert!(
            indices.bound() <= self.graph.len(*table),
            "indices lie within their table"
        );
        let indices = self.indices(indices);
        self.push(
            code,
            [indices, Operand::NONE],
            [scale, self.layout.address(*table)],
        );
    }

    /// `x = s·x + t`, merged with the instruction before where that is possible.
    fn affine(&mut self, s: u32, t: u32) {
        match self.pass.code.last_mut() {
            _ if (s, t) == (ONE, ZERO) => return,
            Some(last) if last.code == Code::Load => {
                (last.code, last.s, last.t) = (Code::Line, s, t)
            }
            Some(last) if last.code == Code::Mul && s == ONE => {
                (last.code, last.t) = (Code::MulShift, t)
            }
            _ => self.push(Code::Affine, [Operand::NONE; 2], [s, t]),
        }
        self.accumulator = None;
    }

    fn compute(&mut self, recipe: Recipe) {
        match recipe {
            Recipe::Shifted(term, shift) => {
                self.load_body(term.body);
                self.affine(term.scale, shift);
            }
            Recipe::Sum(first, second) => {
                let held = |term: Term| {
                    term.inputs()
                        .into_iter()
                        .any(|id| self.accumulator == Some(id))
                };
                let swap = !held(first) && (held(second) || matches!(first.body, Body::Value(_)));
                if swap {
                    self.add(second, first)
                } else {
                    self.add(first, second)
                }
            }
            Recipe::Unary(function, a) => {
                self.load(a);
                self.push(Code::Unary(function), [Operand::NONE; 2], [ONE, ZERO]);
            }
            Recipe::Binary(function, a, b) => {
                self.load(a);
                self.push_with(Code::Binary(function), b, [ONE, ZERO]);
            }
            Recipe::Choose(mask, a, b) => {
                self.load(mask);
                let places = [self.place(a), self.place(b)];
                self.push(Code::Choose, places, [ONE, ZERO]);
            }
            Recipe::Sink(..) => unreachable!("a sink has no value"),
        }
    }

    fn add(&mut self, first: Term, second: Term) {
        self.load_body(first.body);
        match (second.body, first.scale, second.scale) {
            (Body::Value(a), ONE, t) => self.push_with(Code::AddScaled, a, [t, ZERO]),
            (Body::Value(a), s, ONE) => self.push_with(Code::ScaleAdd, a, [s, ZERO]),
            (Body::Value(a), s, t) => self.push_with(Code::Combine, a, [s, t]),
            (Body::Product(a, b), s, t) => {
                self.affine(s, ZERO);
                let places = [self.place(a), self.place(b)];
                self.push(Code::AddProduct, places, [t, ZERO]);
            }
            (Body::Gather(id), s, t) => {
                self.affine(s, ZERO);
                self.gather(Code::AddGather, id, t);
            }
        }
    }

    fn exprel(&mut self, z: Id, [exp, exprel, slope]: [Option<Id>; 3]) {
        self.load(z);
        let registers = [self.new_register(), self.new_register()];
        self.push(Code::Exprel, registers, [ONE, ZERO]);
        for (id, register) in [exp, slope].into_iter().zip(registers) {
            self.places.extend(id.map(|id| (id, register)));
        }
        if let Some(id) = exprel {
            self.keep(id);
        }
    }

    fn sink(&mut self, Term { scale, body }: Term, target: &Target) {
        if let (Body::Product(a, b), &Target::Sum { partial }) = (body, target) {
            let other = self.load_either(a, b);
            return self.push_with(Code::Dot, other, [scale, partial]);
        }
        self.load_body(body);
        let (code, a, t) = match *target {
            Target::Sum { partial } => (Code::Sum, Operand::NONE, partial),
            Target::Scatter {
                partial,
                lanes,
                indices,
            } => (
                if lanes {
                    Code::ScatterToLanes
                } else {
                    Code::Scatter
                },
                self.indices(indices),
                partial,
            ),
            Target::Write { address } => (Code::Write, Operand::window(address), ZERO),
        };
        self.push(code, [a, Operand::NONE], [scale, t]);
    }
}
