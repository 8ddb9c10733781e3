//! Animated values that a host hands in frame by frame.

use serde_json::Value;

use super::conform::{check_key, mistake};
use super::keyed::Blend;
use super::names::suggest;
use super::schema::schema;
use super::{Keyed, Scene};
use crate::Result;

/// One animated value of a scene.
pub(super) enum Channel<'a> {
    Number(&'a mut Keyed<f64>),
    Vector(&'a mut Keyed<[f64; 3]>),
    Switch(&'a mut Keyed<bool>),
}

impl Scene {
    /// Makes the value at `key`, such as `inflows[0].rate`, pass from what it is at `start` to `numbers` at `end`.
    ///
    /// It holds from then on. A switch and `time.speed`, which decides when a frame ends, change at `start`.
    pub(crate) fn animate(&mut self, key: &str, numbers: &[f64], start: f64, end: f64) -> Result<()> {
        let mut channels = self.channels();
        let Some(index) = channels.iter().position(|(name, _)| name == key) else {
            let nearest = suggest(key, channels.iter().map(|(name, _)| name.as_str()));
            return Err(mistake(key, format!("is not a value of this scene that a host can animate; {nearest}")));
        };
        let rules = key.split('.').fold(schema(), |rules, part| match part.split_once('[') {
            Some((list, _)) => &rules["properties"][list]["items"],
            None => &rules["properties"][part],
        });
        let as_tree = |&number: &f64| if number.is_finite() { Value::from(number) } else { number.to_string().into() };
        let mut tree = if let [number] = numbers { as_tree(number) } else { numbers.iter().map(as_tree).collect() };
        match channels.swap_remove(index).1 {
            Channel::Switch(keyed) if numbers == [0.0] || numbers == [1.0] => *keyed = (numbers[0] == 1.0).into(),
            Channel::Switch(_) => return Err(mistake(key, "must be one number: 0 for off or 1 for on")),
            Channel::Number(keyed) => {
                check_key(&mut tree, rules, key)?;
                ramp(keyed, numbers[0], start, if key == "time.speed" { start } else { end });
            }
            Channel::Vector(keyed) => {
                check_key(&mut tree, rules, key)?;
                if key.ends_with(".direction") && numbers == [0.0; 3] {
                    return Err(mistake(key, "has no length; give a direction such as [0, 0, 1]"));
                }
                ramp(keyed, [numbers[0], numbers[1], numbers[2]], start, end);
            }
        }
        Ok(())
    }

    fn channels(&mut self) -> Vec<(String, Channel<'_>)> {
        let mut channels = vec![
            ("domain.gravity".into(), Channel::Vector(&mut self.domain.gravity)),
            ("time.speed".into(), Channel::Number(&mut self.time.speed)),
        ];
        for (index, fluid) in self.fluids.iter_mut().enumerate() {
            let key = format!("fluids[{index}].target_volume");
            channels.extend(fluid.target_volume.as_mut().map(|volume| (key, Channel::Number(volume))));
        }
        for (index, inflow) in self.inflows.iter_mut().enumerate() {
            let key = |name: &str| format!("inflows[{index}].{name}");
            channels.extend(inflow.rate.as_mut().map(|rate| (key("rate"), Channel::Number(rate))));
            channels.extend(inflow.velocity.as_mut().map(|velocity| (key("velocity"), Channel::Vector(velocity))));
            channels.push((key("enabled"), Channel::Switch(&mut inflow.enabled)));
        }
        for (index, outflow) in self.outflows.iter_mut().enumerate() {
            channels.push((format!("outflows[{index}].enabled"), Channel::Switch(&mut outflow.enabled)));
        }
        for (index, force) in self.forces.iter_mut().enumerate() {
            let key = |name: &str| format!("forces[{index}].{name}");
            channels.push((key("strength"), Channel::Number(&mut force.strength)));
            channels.push((key("position"), Channel::Vector(&mut force.position)));
            channels.push((key("direction"), Channel::Vector(&mut force.direction)));
        }
        channels
    }
}

fn ramp<T: Blend>(keyed: &mut Keyed<T>, value: T, start: f64, end: f64) {
    let from = keyed.at(start);
    *keyed = if end > start && from != value {
        Keyed::Keys { keys: vec![(start, from), (end, value)] }
    } else {
        value.into()
    };
}
