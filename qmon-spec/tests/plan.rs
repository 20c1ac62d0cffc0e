//! Plans monitors from text, outside any macro, and checks the plans and their analyses.
//!
//! The wording of errors is tested through the derive, in `qmon-macros/tests/ui`.

use qmon_spec::analysis::{histograms, inputs, ordering, request_tables, sharding, unmatched};
use qmon_spec::plan::{
    Constant, FieldKind, LiteralValue, MonitorPlan, Property, Refinements, Repeat,
    SimpleDefinition, SimpleInput, SimpleOutput, ThresholdValue, Unit, Window,
};
use qmon_spec::{FieldHeading, Planned, Planner};
use syn::parse::{ParseStream, Parser};

/// Plans a monitor whose fields are each written `T = property, options`, for a `Verdict<T>`.
fn planned(fields: &[&str]) -> syn::Result<Planned> {
    let mut planner = Planner::default();
    for (index, field) in fields.iter().enumerate() {
        let (ty, attribute) = field.split_once(" = ").unwrap();
        let heading = FieldHeading {
            name: syn::parse_str(&format!("f{index}"))?,
            ty: syn::parse_str(&format!("Verdict<{ty}>"))?,
            doc: String::new(),
        };
        (|input: ParseStream| planner.parse_field(heading, input)).parse_str(attribute)?;
    }
    planner.finish("M")
}

fn plan(fields: &[&str]) -> MonitorPlan {
    planned(fields).unwrap().plan
}

fn groups(plan: &MonitorPlan) -> Vec<Vec<usize>> {
    request_tables::step_groups(plan).into_iter().map(|group| group.fields).collect()
}

#[test]
fn text_and_a_struct_give_the_same_plan() {
    let input = syn::parse_quote! {
        struct M {
            #[monitor(count(a | b), window = 1min, panes = 6, at_most = 5)]
            f0: Verdict<u64>,
        }
    };
    let from_text = plan(&["u64 = count(a | b), window = 1min, panes = 6, at_most = 5"]);
    assert_eq!(from_text, qmon_spec::plan_struct(&input).unwrap().plan);
    assert_eq!(
        from_text.fields[0].measurement().unwrap().window,
        Some(Window { unit: Unit::Time, length: 60_000_000_000, pane_width: 10_000_000_000 })
    );
}

#[test]
fn a_plan_can_be_sent_to_another_thread() {
    // Tokens and spans are neither `Send` nor `Sync`, so this also shows that a plan has none.
    fn is_plain_data<T: Send + Sync + 'static>() {}
    is_plain_data::<MonitorPlan>();
}

#[test]
fn literals_are_values_and_other_expressions_are_handles() {
    let at_most = |field: &str| {
        let Planned { plan, side_table } = planned(&[field]).unwrap();
        match plan.fields[0].threshold.clone().unwrap().at_most {
            Some(ThresholdValue::Single(constant)) => (constant, side_table),
            other => panic!("{other:?}"),
        }
    };
    let time = at_most("Duration = max_response(a, b), at_most = 1.5ms").0;
    assert_eq!(time, Constant::Nanoseconds(1_500_000));
    for (field, expected) in [
        ("u64 = count(a), at_most = 0x10", LiteralValue::Integer(16)),
        ("i64 = total(a), at_most = -1_000i64", LiteralValue::Integer(-1000)),
        ("f64 = total(a), at_most = -2", LiteralValue::Float(-2.0)),
        ("f64 = total(a), at_most = 1e-3", LiteralValue::Float(0.001)),
    ] {
        let constant = at_most(field).0;
        assert!(
            matches!(constant, Constant::Literal { value, .. } if value == expected),
            "{field}"
        );
    }
    let (Constant::Expression(code), side_table) = at_most("u64 = count(a), at_most = LIMIT")
    else {
        panic!("a name is not a literal")
    };
    assert_eq!(side_table[code].to_string(), "LIMIT");
}

#[test]
fn order_and_sharding_follow_from_the_options() {
    for (field, needs_order, can_shard) in [
        ("Duration = max_response(a, b), at_most = 1s", false, true),
        ("Duration = max_response(a, b), at_most = 1s, window = 1h", false, false),
        ("Duration = max_response(a, b), side = above", false, false),
        ("Duration = max_response(a, b), capacity = 5", true, false),
        ("u64 = max_response(a, b)", true, false),
        ("u64 = pending(a, b)", false, true),
        ("u64 = pending(a, b), at_most = 5", true, false),
        ("u64 = count(a), window = 100", true, false),
        ("u64 = longest_run(a)", true, false),
        ("u64 = longest_run(a), per_key, at_most = 5", true, true),
    ] {
        let plan = plan(&[field]);
        assert_eq!(ordering::needs_order(&plan), needs_order, "{field}");
        assert_eq!(sharding::can_shard_by_key(&plan), can_shard, "{field}");
    }
}

#[test]
fn fields_of_one_pair_share_a_table_and_a_histogram() {
    let plan = plan(&[
        "Duration = quantile_response(a, b, 0.5)",
        "Duration = quantile_response(a, b, 0.99), at_most = 1s",
        "u64 = pending(a, b)",
        "u64 = pending(a, b), repeat = queue",
        "u64 = pending(a, c)",
    ]);
    assert_eq!(histograms::histogram_owner(&plan, 0), Some(1));
    assert_eq!(histograms::histogram_owner(&plan, 1), None);
    assert_eq!(groups(&plan), [vec![1, 2], vec![3], vec![4]]);
    assert_eq!(unmatched::counting_fields(&plan), [0, 4]);
}

#[test]
fn a_property_that_promises_nothing_gets_the_safe_answers() {
    static UNREFINED: SimpleDefinition = SimpleDefinition {
        name: "unrefined",
        example: "req, ack",
        evaluator: "unrefined::Unrefined",
        input: SimpleInput::Pair { default_repeat: Repeat::KeepFirst },
        output: SimpleOutput::Span,
        refinements: Refinements::NONE,
    };
    let mut plan =
        plan(&["Duration = max_response(a, b)", "u64 = pending(a, b)", "u64 = count(c)"]);
    assert!(!ordering::needs_order(&plan) && sharding::can_shard_by_key(&plan));
    assert_eq!(groups(&plan), [vec![0, 1], vec![2]]);
    assert_eq!(inputs::event_needs(&plan, 2).time_readers, [2]);

    let FieldKind::Measured(measurement) = &mut plan.fields[1].kind else { unreachable!() };
    let Property::Simple(simple) = &mut measurement.property else { unreachable!() };
    simple.definition = &UNREFINED;
    assert!(ordering::needs_order(&plan) && !sharding::can_shard_by_key(&plan));
    assert_eq!(groups(&plan), [[0], [1], [2]]);
    assert_eq!(inputs::event_needs(&plan, 2).time_readers, [1, 2]);
    assert_eq!(inputs::relevant_events(&plan.fields[1]), None);
}
