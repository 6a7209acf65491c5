//! The functions that a formula may call, with their options.

use super::expand::{Expander, Place};
use super::parse::{ADD_A_COLUMN, Expression, Value, unknown_function};
use super::{
    FieldKind, Form, Grouping, MapOptions, Part, SplineOptions, TensorSmooth, Term, Transform,
};

const MAX_KNOTS: usize = 50;
const MAX_MARGINS: usize = 3;

fn unknown_option(function: &str, option: &str, usage: &str) -> String {
    format!("{function}() cannot use this `{option}`: write {function}({usage})")
}

impl Expander<'_> {
    pub(super) fn call(
        &mut self,
        function: &str,
        subject: &Expression,
        options: &[(String, Value)],
        place: Place,
    ) -> Result<Vec<Term>, String> {
        let column = || match subject {
            Expression::Name(name) => Ok(name),
            _ => Err(format!(
                "{function}() takes the name of one column: {ADD_A_COLUMN}"
            )),
        };
        let field = match function {
            "tv" => return self.varying(subject, options, place),
            "factor" => {
                match options {
                    [] => {}
                    [(option, Value::Flag(shrink))] if option == "shrink" => {
                        self.formula
                            .shrunk
                            .extend(shrink.then_some(column()?.clone()));
                    }
                    [.., (option, _)] => {
                        return Err(unknown_option(function, option, "x, shrink = true"));
                    }
                }
                return Ok(vec![self.main_effect(Part::new(column()?, Form::Factor))]);
            }
            "log" | "sqrt" => {
                if let Some((option, _)) = options.first() {
                    return Err(unknown_option(function, option, "x"));
                }
                let part = Part {
                    transform: transform(function),
                    ..Part::new(column()?, Form::Linear)
                };
                return Ok(vec![self.main_effect(part)]);
            }
            "cut" => return self.cut(numeric(Form::Cut, subject)?, options),
            "s" => return self.spline(numeric(Form::ThinPlate, subject)?, options),
            "rcs" => return self.spline(numeric(Form::Natural, subject)?, options),
            "icar" => FieldKind::Icar,
            "bym2" => FieldKind::Bym2,
            "leroux" => FieldKind::Leroux,
            _ => return Err(unknown_function(function)),
        };
        let grouping = Grouping {
            variables: vec![column()?.clone()],
            map: Some(map_options(function, field, options)?),
            slopes: Vec::new(),
            is_correlated: true,
            varying: false,
        };
        self.group(grouping, place)?;
        Ok(Vec::new())
    }

    fn varying(
        &mut self,
        subject: &Expression,
        options: &[(String, Value)],
        place: Place,
    ) -> Result<Vec<Term>, String> {
        let (mut constant, mut stated) = (true, SplineOptions::default());
        for (option, value) in options {
            match (option.as_str(), value) {
                ("intercept", Value::Flag(flag)) => constant = *flag,
                _ if stated.take(option, value, 1) => {}
                _ => {
                    return Err(unknown_option(
                        "tv",
                        option,
                        "x, intercept = false), tv(x, knots = [1, 3]) or tv(x, df = 2",
                    ));
                }
            }
        }
        let before = (self.formula.groupings.clone(), self.formula.tensors.len());
        let terms = self.terms(
            subject,
            if place == Place::InProduct {
                place
            } else {
                Place::InTv
            },
        )?;
        if !options.is_empty() && self.formula.groupings != before.0 {
            return Err(
                "tv() of a random or spatial effect is one trend, and takes no options".into(),
            );
        }
        if !constant && self.formula.tensors.len() > before.1 {
            return Err("tv(te()) needs its constant part: leave out `intercept`".into());
        }
        let own_time = Some(stated).filter(|stated| *stated != SplineOptions::default());
        let varying = |term: Term| Term {
            constant,
            varying: true,
            own_time: own_time.clone(),
            ..term
        };
        Ok(terms.into_iter().map(varying).collect())
    }

    fn cut(&mut self, part: Part, options: &[(String, Value)]) -> Result<Vec<Term>, String> {
        let mut breaks = SplineOptions::default();
        if !matches!(options, [(option, value)] if option == "breaks" && breaks.take("knots", value, 2))
        {
            return Err(format!(
                "cut() needs up to {MAX_KNOTS} increasing breaks: write cut(x, breaks = [45, 65])"
            ));
        }
        self.settle(&part, breaks)?;
        Ok(vec![self.main_effect(part)])
    }

    /// Every product of a constant, the line and the curves of each margin.
    pub(super) fn tensor<'e>(
        &mut self,
        subjects: impl Iterator<Item = &'e Expression>,
        options: &[(String, Value)],
        place: Place,
    ) -> Result<Vec<Term>, String> {
        let margins = subjects
            .map(|subject| numeric(Form::Margin, subject))
            .collect::<Result<Vec<_>, _>>()?;
        if place == Place::InProduct || margins.len() > MAX_MARGINS {
            return Err(format!(
                "te() takes up to {MAX_MARGINS} columns, and cannot be part of an interaction"
            ));
        }
        if let Some((option, _)) = options.iter().find(|(option, _)| option != "df") {
            return Err(unknown_option("te", option, "x, z, df = 3"));
        }
        let mut terms = Vec::new();
        for margin in &margins {
            let spline = self.spline(margin.clone(), options)?;
            let products = self.products(&terms, &spline)?;
            terms.extend(spline.into_iter().chain(products));
        }
        let tensors = &mut self.formula.tensors;
        let index = tensors
            .iter()
            .position(|known| known.margins == margins)
            .unwrap_or(tensors.len());
        if index == tensors.len() {
            tensors.push(TensorSmooth {
                margins,
                varying: false,
            });
        }
        tensors[index].varying |= place == Place::InTv;
        terms.iter_mut().for_each(|term| term.tensor = Some(index));
        Ok(terms)
    }

    fn spline(&mut self, curve: Part, options: &[(String, Value)]) -> Result<Vec<Term>, String> {
        let (mut given, function) = (SplineOptions::default(), curve.form.function());
        let has_boundary = curve.form == Form::Natural;
        for (option, value) in options {
            match (option.as_str(), value) {
                ("boundary", Value::Numbers(ends))
                    if has_boundary && ends.len() == 2 && ends[0] < ends[1] =>
                {
                    given.boundary = Some([ends[0], ends[1]]);
                }
                _ if given.take(option, value, 2) => {}
                _ => {
                    let boundary = if has_boundary {
                        ", boundary = [15, 99]"
                    } else {
                        ""
                    };
                    let usage = format!(
                        "x, knots = [50, 70]{boundary}) with up to {MAX_KNOTS} increasing knots, \
                         or {function}(x, df = 3"
                    );
                    return Err(unknown_option(function, option, &usage));
                }
            }
        }
        self.settle(&curve, given)?;
        let line = Part {
            form: Form::Linear,
            ..curve.clone()
        };
        Ok(vec![self.main_effect(line), self.main_effect(curve)])
    }

    /// Keeps a part's options, which may be given at any one of its mentions.
    fn settle(&mut self, part: &Part, given: SplineOptions) -> Result<(), String> {
        if given != SplineOptions::default()
            && *self
                .formula
                .splines
                .entry(part.clone())
                .or_insert_with(|| given.clone())
                != given
        {
            return Err(format!(
                "{} is given two sets of knots: keep one",
                part.name()
            ));
        }
        Ok(())
    }
}

impl SplineOptions {
    /// Takes `knots`, or a `df` of at least `fewest`, and says whether the option was one of those.
    fn take(&mut self, option: &str, value: &Value, fewest: usize) -> bool {
        match (option, value) {
            _ if self.knots.is_some() || self.df.is_some() => return false,
            ("knots", Value::Numbers(knots))
                if knots.len() <= MAX_KNOTS && knots.is_sorted_by(|a, b| a < b) =>
            {
                self.knots = Some(knots.clone());
            }
            ("df", Value::Number(df))
                if df.fract() == 0.0 && (fewest as f64..=MAX_KNOTS as f64).contains(df) =>
            {
                self.df = Some(*df as usize);
            }
            _ => return false,
        }
        true
    }
}

fn transform(function: &str) -> Option<Transform> {
    [Transform::Log, Transform::Sqrt]
        .into_iter()
        .find(|transform| transform.name() == function)
}

/// A part in some `form` of a column, or of its transformation.
fn numeric(form: Form, subject: &Expression) -> Result<Part, String> {
    match subject {
        Expression::Name(name) => return Ok(Part::new(name, form)),
        Expression::Call {
            function,
            subject,
            options,
            ..
        } if options.is_empty() => {
            if let (Expression::Name(name), transform @ Some(_)) = (&**subject, transform(function))
            {
                return Ok(Part {
                    transform,
                    ..Part::new(name, form)
                });
            }
        }
        _ => {}
    }
    Err(format!(
        "{}() takes the name of one column, or its log() or sqrt(): {ADD_A_COLUMN}",
        form.function()
    ))
}

fn map_options(
    function: &str,
    field: FieldKind,
    options: &[(String, Value)],
) -> Result<MapOptions, String> {
    let usage = "area, graph = 'file'), and for GeoJSON (..., id = 'property', contiguity = 'rook'";
    let mut map = MapOptions {
        field,
        graph: String::new(),
        id: None,
        rook: false,
    };
    for (option, value) in options {
        match (option.as_str(), value) {
            ("graph", Value::Text(file)) => map.graph.clone_from(file),
            ("id", Value::Text(id)) => map.id = Some(id.clone()),
            ("contiguity", Value::Text(rule)) if rule == "queen" || rule == "rook" => {
                map.rook = rule == "rook";
            }
            _ => return Err(unknown_option(function, option, usage)),
        }
    }
    if map.graph.is_empty() {
        return Err(format!(
            "{function}() needs its map: write {function}({usage})"
        ));
    }
    Ok(map)
}
